import type { CassetteRequest } from '../message/message';
import type { Recorded } from './differences';
import type { Prepared } from './prepared';
import { type Accepts, Queue, type Queued } from './queue';
import type { MatchRules } from './rules';

/** A recording, as far as the index needs to know it. Its request is prepared as live ones are. */
export interface Indexed extends Queued, Recorded, Prepared {
  /** Its place in the cassette, from 1. */
  number: number;
}

/** One way to narrow recordings that look alike, by the values in them that change from run to run. */
export interface Narrowing<T> {
  /** The same for all narrowings whose `keyOf` and `isRuledOut` are the same. */
  name: string;
  key: string;
  keyOf(recording: T): string;
  /** Whether a recording with the right key is still no fit, and will never be one. */
  isRuledOut?(recording: T): boolean;
  /** Whether a played one with the right key may answer again. */
  mayRepeat?(recording: T): boolean;
}

/** A live request, prepared for the index. */
export interface Probe<T> extends Prepared {
  /** The narrowings to try in turn, if any. With `withStale`, they cover what makes a recording stale too. */
  narrowings?(withStale: boolean): Narrowing<T>[];
}

/** The recording that matches best. */
export interface Match<T> {
  recording: T;
  /** It has been played already. */
  isRepeat: boolean;
  isStale: boolean;
}

/** The recordings of one queue that fit a probe. */
class Candidates<T extends Indexed> {
  private readonly queue: Queue<T>;
  private readonly accepts?: Accepts<T>;
  private readonly narrowings?: Narrowing<T>[];

  constructor(queue: Queue<T>, accepts?: Accepts<T>, narrowings?: Narrowing<T>[]) {
    this.queue = queue;
    this.accepts = accepts;
    this.narrowings = narrowings;
  }

  first(): T | undefined {
    return this.choose((queue, narrowing) => queue.first(this.accepts, narrowing?.isRuledOut));
  }

  lastPlayed(): T | undefined {
    return this.choose((queue, narrowing) =>
      queue.lastPlayed(
        (recording) => (narrowing?.mayRepeat?.(recording) ?? true) && (this.accepts?.(recording) ?? true),
      ),
    );
  }

  private choose(pick: (queue: Queue<T>, narrowing?: Narrowing<T>) => T | undefined): T | undefined {
    if (!this.narrowings) return pick(this.queue);
    for (const narrowing of this.narrowings) {
      const queue = this.queue.within(narrowing.name, narrowing.key, narrowing.keyOf);
      const recording = queue && pick(queue, narrowing);
      if (recording) return recording;
    }
    return undefined;
  }
}

function byNumber<T extends Indexed>(recordings: (T | undefined)[]): T[] {
  return recordings.filter((recording) => recording !== undefined).sort((a, b) => a.number - b.number);
}

function hasSameItems(a: string[], b: string[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}

/** Recordings that agree with a request in some part, or of which that part is not known. */
interface Same<T extends Indexed> {
  queue: Queue<T>;
  isKnown: boolean;
}

/** Those whose key is `key`, and those that have none, which are as good. */
function sameOrUnknown<T extends Indexed>(
  all: Queue<T>,
  split: string,
  key: string,
  keyOf: (recording: T) => string | undefined,
): Same<T>[] {
  return [key, undefined].flatMap((wanted) => {
    const queue = all.within(split, wanted, keyOf);
    return queue ? { queue, isKnown: wanted !== undefined } : [];
  });
}

/** Finds the recording for a request in constant time, unless a custom matcher has to be asked. */
export class RecordingIndex<T extends Indexed> {
  private readonly rules: MatchRules;
  private readonly all: Queue<T>;

  constructor(rules: MatchRules, recordings: T[]) {
    this.rules = rules;
    this.all = new Queue(recordings);
  }

  /** The recordings whose method and URI match. */
  byLine(live: CassetteRequest): Queue<T> | undefined {
    return this.all.within('line', this.rules.lineKey(live), ({ outline }) => this.rules.lineKey(outline));
  }

  /** The next recording that matches, judged without the body, or else with `withPlayed` the last that does. */
  findByHead(probe: Probe<T>, withPlayed: boolean, fits?: Accepts<T>): T | undefined {
    const all = this.byHead(probe.outline);
    const queue = all && fits ? new Queue(all.recordings.filter(fits)) : all;
    const candidates = queue && this.candidates(queue, probe, false);
    return candidates?.first() ?? (withPlayed ? candidates?.lastPlayed() : undefined);
  }

  /** The recording for a whole request. With `prefersRepeat`, a played one that is not stale beats one that is. */
  find(probe: Probe<T>, prefersRepeat: boolean): Match<T> | undefined {
    const queue = this.byHead(probe.outline);
    if (!queue) return undefined;
    const isPlain = !probe.narrowings && this.rules.custom.length === 0;
    const front = isPlain ? queue.first() : undefined;
    if (front && (this.isIdentical(front.outline, probe.outline) || this.isIdentical(front.subject, probe.subject))) {
      return { recording: front, isRepeat: false, isStale: false };
    }

    const sameBody = this.withSameBody(queue, probe.subject);
    const fresh = sameBody.flatMap(({ queue, isKnown }) =>
      this.withSameSelectors(queue, probe.subject).map((same) =>
        this.candidates(same.queue, probe, isKnown && same.isKnown),
      ),
    );
    const [next] = byNumber(fresh.map((candidates) => candidates.first()));
    if (next) return { recording: next, isRepeat: false, isStale: false };
    const played = byNumber(fresh.map((candidates) => candidates.lastPlayed())).at(-1);
    const repeat = played && { recording: played, isRepeat: true, isStale: false };
    if (repeat && prefersRepeat) return repeat;

    const matching = this.rules.parts.includes('body') ? sameBody.map((same) => same.queue) : [queue];
    const stale = matching.map((each) => this.candidates(each, probe, false));
    const [nextStale] = byNumber(stale.map((candidates) => candidates.first()));
    if (nextStale) return { recording: nextStale, isRepeat: false, isStale: true };
    const lastStale = repeat ? undefined : byNumber(stale.map((candidates) => candidates.lastPlayed())).at(-1);
    return repeat ?? (lastStale && { recording: lastStale, isRepeat: true, isStale: true });
  }

  private byHead(live: CassetteRequest): Queue<T> | undefined {
    const queue = this.byLine(live);
    if (!this.rules.parts.includes('headers')) return queue;
    return queue?.within('headers', this.rules.headersKey(live), ({ outline }) => this.rules.headersKey(outline));
  }

  /** The usual case, told without parsing anything. */
  private isIdentical(recorded: CassetteRequest, live: CassetteRequest): boolean {
    if (recorded.partial || live.partial || !recorded.body.equals(live.body)) return false;
    return (
      hasSameItems(recorded.headers.raw, live.headers.raw) ||
      this.rules.selectorsKey(recorded) === this.rules.selectorsKey(live)
    );
  }

  private withSameBody(queue: Queue<T>, live: CassetteRequest): Same<T>[] {
    // Where the body must match, a hand-written request without one has none.
    const mustMatch = this.rules.parts.includes('body');
    return sameOrUnknown(queue, 'body', this.rules.bodyKey(live), ({ subject, knowsBody }) =>
      (mustMatch ? !subject.partial : knowsBody) ? this.rules.bodyKey(subject) : undefined,
    );
  }

  private withSameSelectors(queue: Queue<T>, live: CassetteRequest): Same<T>[] {
    return sameOrUnknown(queue, 'selectors', this.rules.selectorsKey(live), ({ subject, knowsHeaders }) =>
      knowsHeaders ? this.rules.selectorsKey(subject) : undefined,
    );
  }

  private candidates(queue: Queue<T>, probe: Probe<T>, withStale: boolean): Candidates<T> {
    const { custom } = this.rules;
    const accepts = ({ subject }: T): boolean => custom.every((matcher) => matcher(probe.subject, subject));
    return new Candidates(queue, custom.length > 0 ? accepts : undefined, probe.narrowings?.(withStale));
  }
}

/** The best of several finds, by the order of `RecordingIndex.find`. */
export function bestOf<T extends Indexed>(
  finds: (Match<T> | undefined)[],
  prefersRepeat: boolean,
): Match<T> | undefined {
  const rank = ({ isRepeat, isStale }: Match<T>): number =>
    prefersRepeat ? 2 * Number(isStale) + Number(isRepeat) : 2 * Number(isRepeat) + Number(isStale);
  const turn = ({ isRepeat, recording }: Match<T>): number => (isRepeat ? -recording.number : recording.number);
  return finds.filter((found) => found !== undefined).sort((a, b) => rank(a) - rank(b) || turn(a) - turn(b))[0];
}
