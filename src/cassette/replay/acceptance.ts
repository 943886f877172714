// The accept mode: which recording a changed request stands for. Where that would be a guess, none does.
import { type Difference, differences, passesMatchers } from '../../matching/differences';
import type { NormalRequest } from '../../matching/normal-request';
import type { CassetteRequest } from '../../message/message';
import { isDeepStrictEqual } from '../../platform/builtins';
import type { SecretPolicy } from '../../secrets/policy';
import type { Opened } from '../open';
import type { Choice, Player } from './player';
import type { Recording } from './recording';

// Differences that come of a run without its keys, and not of a change in the code.

/** Whether the recording had a secret where this run has nothing. */
export function lacksSecret({ recorded, sent }: Difference): boolean {
  return Boolean(recorded?.value.includes('<redacted')) && (!sent || /undefined|null/.test(sent.value));
}

/** The placeholder that the recording has there, if it has no value in this run. */
export function unsetPlaceholderIn({ recorded }: Difference, policy: SecretPolicy): string | undefined {
  const isInRecording = (name: string): boolean =>
    Boolean(recorded?.value.toLowerCase().includes(`<${name.toLowerCase()}`));
  return [...policy.placeholderNames].find((name) => !policy.placeholders.has(name) && isInRecording(name));
}

/** How many of the next unplayed recordings a changed request is compared with. */
const MAX_COMPARED = 200;
/** How many paths `differsInMore` looks at, to skip a full comparison. It is no limit on differences. */
const MAX_SAMPLED_PATHS = 8;

/** Whether `accept` may save a difference: it is in the query or outside `matchOn`, and no missing key caused it. */
export function isAcceptable(difference: Difference, { rules, policy }: Opened): boolean {
  const { part, name } = difference;
  if (lacksSecret(difference) || unsetPlaceholderIn(difference, policy) !== undefined) return false;
  return part === 'query' || rules.weightOf(part, name) !== 'match';
}

interface Candidate {
  recording: Recording;
  found: Difference[];
}

/** Of those with the same query, the one that differs in the fewest fields. Of several, the first if all differ alike. */
function clearlyNearest(all: Candidate[]): Candidate | undefined {
  const candidates = all.filter(({ found }) => found.every(({ part }) => part !== 'query'));
  const fewest = Math.min(...candidates.map(({ found }) => found.length));
  const nearest = candidates.filter(({ found }) => found.length === fewest);
  return nearest.slice(1).every(({ found }) => isDeepStrictEqual(found, nearest[0]!.found)) ? nearest[0] : undefined;
}

/** Finds recordings for the changed requests of one run. */
export class Acceptance {
  /** Every recording before this index has been played. */
  private start = 0;
  /** Paths that have differed before. They are checked first, to rule out distant recordings cheaply. */
  private readonly sampledPaths = new Set<string>();
  /** The recordings that changed requests have been given. */
  private readonly accepted = new Set<Recording>();
  /** What has been chosen for each request, where it may be played again. */
  private readonly repeatable = new Map<string, Recording>();

  constructor(
    private readonly opened: Opened,
    private readonly player: Player,
  ) {}

  /** The recording for a whole request that has no fresh one. */
  choose(live: CassetteRequest): Choice | undefined {
    const { opened } = this;
    const normal = this.player.normalise(live);
    const choice = this.chooseUnplayed(normal);
    if (!choice) return this.repeatOf(this.repeatable.get(normal.key), live);
    this.accepted.add(choice.recording);
    if (opened.settings.allowRepeats) this.repeatable.set(normal.key, choice.recording);
    return choice;
  }

  private repeatOf(recording: Recording | undefined, live: CassetteRequest): Choice | undefined {
    const choice = recording && this.player.choiceOf(recording, live);
    return choice && { ...choice, isRepeat: true };
  }

  private chooseUnplayed(live: NormalRequest): Choice | undefined {
    const candidates = this.candidatesAmong(this.nextUnplayed(), live);
    const chosen = candidates.length === 1 ? candidates[0] : clearlyNearest(candidates);
    if (!chosen || this.isOvertaken(chosen.recording)) return undefined;
    // A view hides the fields that hold variables, so compare again with this run's values in them.
    const { recording } = chosen;
    const found = recording.knowledge.view
      ? differences(this.player.asReplayedBy(recording, live), live)
      : chosen.found;
    if (found.length === 0 || !found.every((difference) => isAcceptable(difference, this.opened))) return undefined;
    // An earlier request may have changed so that it took this one's recording, and the two would swap answers.
    const rivals = this.candidatesAmong(this.acceptedAfter(chosen.recording), live);
    if (rivals.some((rival) => rival.found.length < chosen.found.length)) return undefined;
    return this.player.choiceOf(chosen.recording, live.request);
  }

  /** The recordings that may be of the same request. One that plainly differs more than the best so far is skipped. */
  private candidatesAmong(recordings: Recording[], live: NormalRequest): Candidate[] {
    const candidates: Candidate[] = [];
    let fewest = Infinity;
    for (const recording of recordings) {
      if (this.differsInMore(recording, live, fewest)) continue;
      const isSameRequest = differences(recording, live, 'match').every(({ part }) => part === 'query');
      if (!isSameRequest || !passesMatchers(recording, live)) continue;
      const found = differences(recording, live);
      candidates.push({ recording, found });
      if (found.every(({ part }) => part !== 'query')) fewest = Math.min(fewest, found.length);
      for (const { recorded, sent } of found) {
        if (this.sampledPaths.size < MAX_SAMPLED_PATHS) this.sampledPaths.add((recorded ?? sent)!.path);
      }
    }
    return candidates;
  }

  /** Whether a recording is further away than `count`, by a look at only the fields that have differed before. */
  private differsInMore({ normal, knowledge }: Recording, live: NormalRequest, count: number): boolean {
    if (count >= this.sampledPaths.size) return false;
    const was = normal.byPath('body', 'stale', knowledge);
    const is = live.byPath('body', 'stale', knowledge);
    let differing = 0;
    for (const path of this.sampledPaths) if (was.get(path)?.value !== is.get(path)?.value) differing++;
    return differing > count;
  }

  private acceptedAfter({ number }: Recording): Recording[] {
    return this.player.recordings.slice(number, number + MAX_COMPARED).filter((other) => this.accepted.has(other));
  }

  /** Whether a later recording for its URL has played unchanged. The requests may have shifted, and would swap answers. */
  private isOvertaken({ number, normal }: Recording): boolean {
    const later = this.player.recordings.slice(number, number + MAX_COMPARED);
    const unchanged = later.filter((other) => other.played && !this.accepted.has(other));
    return unchanged.some((other) => other.normal.lineKey === normal.lineKey);
  }

  private nextUnplayed(): Recording[] {
    const { recordings } = this.player;
    while (recordings[this.start]?.played) this.start++;
    const next: Recording[] = [];
    for (let at = this.start; at < recordings.length && next.length < MAX_COMPARED; at++) {
      if (!recordings[at]!.played) next.push(recordings[at]!);
    }
    return next;
  }
}
