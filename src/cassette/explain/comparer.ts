// Which recording a request that has missed is nearest to, and how the two differ.
import { type Difference, differences, nearest } from '../../matching/differences';
import { NormalRequest } from '../../matching/normal-request';
import { MatchRules } from '../../matching/rules';
import { showDifferences, showParts } from '../../matching/show-differences';
import { type CassetteRequest, changed, EMPTY } from '../../message/message';
import type { DisplayRedactor } from '../../secrets/remove/display-redactor';
import type { Opened } from '../open';
import { Acceptance, isAcceptable } from '../replay/acceptance';
import type { Player } from '../replay/player';
import type { Recording } from '../replay/recording';
import { abridged, isLarge } from './abridge';

/** How a request differs from one recording. */
export interface Contrast {
  /** The end of a sentence about the recording, and any table of fields. */
  words: string;
  found: Difference[];
  hint?: string;
  /** The two that were compared, which are abridged if they are large. */
  live: CassetteRequest;
  recording: Recording;
}

export class Comparer {
  constructor(
    private readonly opened: Opened,
    private readonly player: Player,
    private readonly redactor: DisplayRedactor,
  ) {}

  /** Whether the accept mode would take the request, by trying it. With a large body, that is assumed. */
  wouldAccept(live: CassetteRequest, found: Difference[]): boolean {
    if (!found.every((difference) => isAcceptable(difference, this.opened))) return false;
    return this.hasLarge(live) || new Acceptance(this.opened, this.player).choose(live) !== undefined;
  }

  /** The requests without secrets, prepared for matching. */
  shown(requests: CassetteRequest[]): CassetteRequest[] {
    return this.redactor.show(requests).map(this.opened.policy.blank);
  }

  nearest(live: CassetteRequest, withStale: boolean): Recording | undefined {
    const unplayedFirst = this.player.recordings.toSorted((a, b) => Number(a.played) - Number(b.played));
    const compared = this.hasLarge(live) ? changed(live, { body: EMPTY, partial: true }) : live;
    return nearest(unplayedFirst, this.player.normalise(compared), withStale ? 'stale' : 'match');
  }

  contrast(whole: CassetteRequest, original: Recording, withStale: boolean): Contrast {
    const { interaction } = original;
    const [live, request] = abridged(whole, interaction.request);
    const recording = live === whole ? original : original.with(this.player.normalise(request), request);
    return { live, recording, ...this.compare(live, recording, withStale) };
  }

  private hasLarge(live: CassetteRequest): boolean {
    return isLarge(live) || this.player.recordings.some(({ normal }) => isLarge(normal.request));
  }

  private compare(
    live: CassetteRequest,
    recording: Recording,
    withStale: boolean,
  ): Omit<Contrast, 'live' | 'recording'> {
    const { rules, settings } = this.opened;
    const { player } = this;
    const { subject } = player.asReplayedBy(recording, player.normalise(live)).normal;
    const [sent, recorded] = this.shown([live, player.bindings?.asLive(subject) ?? subject]);
    const compare = (withGenerated: boolean): Difference[] => {
      const own = withGenerated ? new MatchRules(settings.matchOn, settings.volatile) : rules;
      const normal = new NormalRequest(recorded!, own);
      return differences(recording.with(normal), new NormalRequest(sent!, own), withStale ? 'stale' : 'match');
    };
    const table = (found: Difference[]): string => `${showParts(found)}:\n${showDifferences(found)}`;

    const found = compare(false);
    if (found.length > 0) return { words: `differs in its ${table(found)}`, found };
    const inValues = player.bindings ? compare(true) : [];
    if (inValues.length > 0) {
      const why = 'A value that the server gave, or that an earlier request had, must be the same one here.';
      return { words: `has other values in its ${table(inValues)}`, found, hint: why };
    }
    const conflict = player.conflictWith(recording, live);
    if (!conflict && rules.custom.length > 0) return { words: 'is refused by a function in matchOn.', found };
    return { words: conflict?.why ?? 'differs only in a secret, which is not shown.', found };
  }
}
