import { type Indexed, Queue } from '../matching/recording-index';
import type { MatchRules } from '../matching/rules';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { standIn } from '../secrets/markers';
import { removedIds } from '../secrets/restore/fill-markers';

/** How many that match are looked through for one whose body is equal too. */
const MAX_RIVALS = 50;

/** A recorded request, prepared for matching, with the values that it would hold if `live` were its replay. */
type Reveal = (recorded: CassetteRequest, live: CassetteRequest) => CassetteRequest;

/**
 * The recordings whose requests hold a removed value outside its slot. What they match depends on the live value, so
 * no index can hold them. They are tried in order, and the rest of their request line rules out nearly all at a glance.
 */
export class MarkedRecordings<T extends Indexed & { interaction: Interaction }> {
  private readonly rules: MatchRules;
  private readonly reveal: Reveal;
  private readonly queue = new Queue<T>();
  private readonly fixedPieces = new Map<T, string[]>();

  constructor(rules: MatchRules, reveal: Reveal) {
    this.rules = rules;
    this.reveal = reveal;
  }

  /** Adds a recording, whose subject has stand-ins for its removed values. */
  add(recording: T): void {
    const { request } = recording.interaction;
    const standIns = removedIds({ request })
      .map(standIn)
      .sort((a, b) => b.length - a.length);
    const pieces = standIns.reduce(
      (parts, value) => parts.flatMap((part) => part.split(value)),
      [this.rules.lineKey(recording.subject)],
    );
    this.queue.recordings.push(recording);
    this.fixedPieces.set(recording, request.uri.startsWith('<') ? [] : pieces);
  }

  /** Whether any is left to play. */
  has(withPlayed: boolean): boolean {
    return Boolean(withPlayed ? this.queue.last() : this.queue.first());
  }

  /** The next one that matches `live`, whose `subject` is given, or else with `withPlayed` the last that does. */
  find(live: CassetteRequest, subject: CassetteRequest, withPlayed: boolean): T | undefined {
    if (!this.has(withPlayed)) return undefined;
    const { rules } = this;
    const [line, headers, body] = [rules.lineKey(subject), rules.headersKey(subject), rules.bodyKey(subject)];
    const compare = (recording: T): 'equal' | 'matches' | undefined => {
      if (!this.fixedPieces.get(recording)!.every((piece) => line.includes(piece))) return undefined;
      const recorded = this.reveal(recording.interaction.request, live);
      if (
        rules.lineKey(recorded) !== line ||
        rules.headersKey(recorded) !== headers ||
        !rules.custom.every((matcher) => matcher(subject, recorded))
      ) {
        return undefined;
      }
      if (recorded.partial || rules.bodyKey(recorded) === body) return 'equal';
      return rules.parts.includes('body') ? undefined : 'matches';
    };
    const rivals: T[] = [];
    const equal = this.queue.first((recording) => {
      const result = rivals.length < MAX_RIVALS ? compare(recording) : undefined;
      if (result === 'matches') rivals.push(recording);
      return result === 'equal';
    });
    return (
      equal ??
      rivals[0] ??
      (withPlayed ? this.queue.last((recording) => recording.played && compare(recording) !== undefined) : undefined)
    );
  }
}
