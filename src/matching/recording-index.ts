import { passesMatchers, type Recorded } from './differences';
import type { RequestPart } from './left-out';
import type { Counted, Knowledge, NormalRequest } from './normal-request';
import { type Accepts, Queue, type Queued } from './queue';
import { LINE_PARTS } from './rules';

export interface Indexed extends Queued, Required<Recorded> {
  /** Its place in the cassette, from 1. */
  number: number;
  /** Whether it takes any word in some place, so that one which is equal goes first. */
  isLoose?: boolean;
}

/** One way to narrow recordings that look alike, by the values in them that change from run to run. */
export interface Narrowing<T> {
  /** Equal for all narrowings whose `keyOf` and `isRuledOut` are the same. */
  name(): string;
  key: string;
  keyOf(recording: T): string;
  /** Whether a recording with the right key is still no fit, and will never be one. */
  isRuledOut(recording: T): boolean;
  /** Whether a played one with the right key may answer again. */
  mayRepeat(recording: T): boolean;
}

/** A live request, prepared for the index. */
export interface Probe<T> {
  normal: NormalRequest;
  /** The narrowings to try in turn, if any, over the fields of this weight that a recording knows. */
  narrowings?(weight: Counted, knowledge: Knowledge): Narrowing<T>[];
  /** Whether a recording matches in what its keys leave out. */
  matches?(recording: T): boolean;
  /** Whether an equal one is at its place in the run, and has the same variables. One that is not counts as stale. */
  isFresh?(recording: T): boolean;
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
  constructor(
    private readonly queue: Queue<T>,
    private readonly accepts: Accepts<T>,
    private readonly narrowings?: Narrowing<T>[],
  ) {}

  first(): T | undefined {
    return this.choose((queue, narrowing) => queue.first(this.accepts, narrowing?.isRuledOut));
  }

  lastPlayed(): T | undefined {
    return this.choose((queue, narrowing) =>
      queue.lastPlayed((recording) => (narrowing?.mayRepeat(recording) ?? true) && this.accepts(recording)),
    );
  }

  private choose(pick: (queue: Queue<T>, narrowing?: Narrowing<T>) => T | undefined): T | undefined {
    if (!this.narrowings) return pick(this.queue);
    for (const narrowing of this.narrowings) {
      const queue = this.queue.within(narrowing.name(), narrowing.key, narrowing.keyOf);
      const recording = queue && pick(queue, narrowing);
      if (recording) return recording;
    }
    return undefined;
  }
}

const HEAD_PARTS: readonly RequestPart[] = [...LINE_PARTS, 'headers'];

/** A body of this size is looked for by its bytes before any is parsed. */
const LARGE_BODY = 64 * 1024;

/** The recordings that know the same of their requests, and so have keys over the same fields. */
class Group<T extends Indexed> {
  readonly all = new Queue<T>();

  constructor(private readonly knowledge: Knowledge) {}

  /** Those of `queue` in which no field of these parts and this weight differs from the live request's. */
  equalIn(
    queue: Queue<T> | undefined,
    parts: readonly RequestPart[],
    weight: Counted,
    live: NormalRequest,
  ): Queue<T> | undefined {
    const keyOf = (normal: NormalRequest): string => normal.keyOf(parts, weight, this.knowledge);
    return queue?.within(`${parts[0]} ${parts.length} ${weight}`, keyOf(live), ({ normal }) => keyOf(normal));
  }

  findByHead(probe: Probe<T>, withPlayed: boolean, fits: Accepts<T> | undefined): Match<T> | undefined {
    const candidates = this.candidates(this.equalIn(this.all, HEAD_PARTS, 'match', probe.normal), probe, 'match', fits);
    const recording = candidates?.first() ?? (withPlayed ? candidates?.lastPlayed() : undefined);
    return recording && { recording, isRepeat: recording.played, isStale: false };
  }

  find(probe: Probe<T>, prefersRepeat: boolean): Match<T> | undefined {
    const { normal: live, isFresh } = probe;
    const matching = this.equalIn(this.all, HEAD_PARTS, 'match', live);
    if (!matching) return undefined;
    const sameHead = this.equalIn(matching, live.rules.needsWholeLine ? ['headers'] : HEAD_PARTS, 'stale', live);
    const unchanged = this.withSameBytes(sameHead, probe);
    if (unchanged) return { recording: unchanged, isRepeat: false, isStale: false };

    const equal = this.equalIn(sameHead, ['body'], 'stale', live);
    const fresh = this.candidates(equal, probe, 'stale', isFresh);
    const next = fresh?.first();
    if (next) return { recording: next, isRepeat: false, isStale: false };
    const played = fresh?.lastPlayed();
    const repeat = played && { recording: played, isRepeat: true, isStale: false };
    if (repeat && prefersRepeat) return repeat;

    // Of the stale ones, an equal one goes first, and then one with an equal body.
    const stale = [
      equal,
      this.equalIn(matching, ['body'], 'stale', live),
      this.equalIn(matching, ['body'], 'match', live),
    ].map((queue) => this.candidates(queue, probe, 'match'));
    const nextStale = stale.map((candidates) => candidates?.first()).find(Boolean);
    if (nextStale) return { recording: nextStale, isRepeat: false, isStale: true };
    const lastStale = repeat ? undefined : stale.map((candidates) => candidates?.lastPlayed()).find(Boolean);
    return repeat ?? (lastStale && { recording: lastStale, isRepeat: true, isStale: true });
  }

  /** The next recording, or for a large body the next of its size, if that has the request's very bytes. */
  private withSameBytes(queue: Queue<T> | undefined, probe: Probe<T>): T | undefined {
    const { normal: live } = probe;
    const sizeOf = ({ request }: NormalRequest): string => String(request.body.length);
    const isSame = ({ normal }: T): boolean => normal.request.body.equals(live.request.body);
    const isLarge = live.request.body.length >= LARGE_BODY;
    const sameSize = isLarge ? queue?.within('size', sizeOf(live), ({ normal }) => sizeOf(normal)) : undefined;
    const hasValues = probe.narrowings !== undefined;
    const next = sameSize?.first(isSame) ?? (hasValues ? undefined : queue?.first());
    if (!next || !(this.knowledge.lacksBody || next.normal.hasSameBytes(live))) return undefined;
    const isFit = hasValues ? this.candidates(new Queue([next]), probe, 'stale')!.first() : passesMatchers(next, live);
    return isFit && (probe.isFresh?.(next) ?? true) ? next : undefined;
  }

  private candidates(
    queue: Queue<T> | undefined,
    probe: Probe<T>,
    weight: Counted,
    fits?: Accepts<T>,
  ): Candidates<T> | undefined {
    const accepts = (recording: T): boolean =>
      (fits?.(recording) ?? true) && (probe.matches?.(recording) ?? true) && passesMatchers(recording, probe.normal);
    return queue && new Candidates(queue, accepts, probe.narrowings?.(weight, this.knowledge));
  }
}

/** Finds the recording for a request in constant time, unless a custom matcher has to be asked. */
export class RecordingIndex<T extends Indexed> {
  private readonly groups: Group<T>[];

  constructor(recordings: T[]) {
    const byId = new Map<string, Group<T>>();
    for (const recording of recordings) {
      const { knowledge } = recording;
      if (!byId.has(knowledge.id)) byId.set(knowledge.id, new Group(knowledge));
      byId.get(knowledge.id)!.all.recordings.push(recording);
    }
    this.groups = [...byId.values()];
  }

  /** Whether a recording's method and URI match: of any, or of one that is unplayed. */
  hasLine(live: NormalRequest, withPlayed: boolean): boolean {
    return this.groups.some((group) => {
      const queue = group.equalIn(group.all, LINE_PARTS, 'match', live);
      return queue && (withPlayed || queue.first());
    });
  }

  /** The next recording that matches, judged without the body, or else with `withPlayed` the last that does. */
  findByHead(probe: Probe<T>, withPlayed: boolean, fits?: Accepts<T>): T | undefined {
    return bestOf(
      this.groups.map((group) => group.findByHead(probe, withPlayed, fits)),
      false,
    )?.recording;
  }

  /** The recording for a whole request. With `prefersRepeat`, a played one that is not stale beats one that is. */
  find(probe: Probe<T>, prefersRepeat: boolean): Match<T> | undefined {
    return bestOf(
      this.groups.map((group) => group.find(probe, prefersRepeat)),
      prefersRepeat,
    );
  }
}

/** The best of several finds, by the order of `RecordingIndex.find`. */
function bestOf<T extends Indexed>(finds: (Match<T> | undefined)[], prefersRepeat: boolean): Match<T> | undefined {
  const rank = ({ isRepeat, isStale }: Match<T>): number =>
    prefersRepeat ? 2 * Number(isStale) + Number(isRepeat) : 2 * Number(isRepeat) + Number(isStale);
  const looseness = ({ recording }: Match<T>): number => Number(recording.isLoose ?? false);
  const turn = ({ isRepeat, recording }: Match<T>): number => (isRepeat ? -recording.number : recording.number);
  return finds
    .filter((found) => found !== undefined)
    .sort((a, b) => rank(a) - rank(b) || looseness(a) - looseness(b) || turn(a) - turn(b))[0];
}
