import type { CassetteRequest } from '../message/message';
import type { MatchRules } from './rules';

/** A recording, as far as the index needs to know it. */
export interface Indexed {
  /** Its request, prepared as live ones are. */
  subject: CassetteRequest;
  /** Its place in the cassette, from 1. */
  number: number;
  played: boolean;
}

type Accepts<T> = (recording: T) => boolean;

/** Recordings in order, with a cursor past the played ones at the front. */
export class Queue<T extends Indexed> {
  readonly recordings: T[] = [];
  private cursor = 0;

  /** The first one that is unplayed and accepted. */
  first(accepts?: Accepts<T>): T | undefined {
    while (this.recordings[this.cursor]?.played) this.cursor++;
    for (let at = this.cursor; at < this.recordings.length; at++) {
      const recording = this.recordings[at]!;
      if (!recording.played && (!accepts || accepts(recording))) return recording;
    }
    return undefined;
  }

  /** The last one that is accepted, played or not. */
  last(accepts?: Accepts<T>): T | undefined {
    return accepts ? this.recordings.findLast(accepts) : this.recordings.at(-1);
  }
}

/** A queue that is split by one more key when first asked, so that keys which nobody needs are never computed. */
class Group<T extends Indexed> extends Queue<T> {
  private groups?: Map<string | undefined, Group<T>>;

  within(key: string | undefined, keyOf: (subject: CassetteRequest) => string | undefined): Group<T> | undefined {
    if (!this.groups) {
      this.groups = new Map();
      for (const recording of this.recordings) {
        const own = keyOf(recording.subject);
        if (!this.groups.has(own)) this.groups.set(own, new Group());
        this.groups.get(own)!.recordings.push(recording);
      }
    }
    return this.groups.get(key);
  }
}

/** What the index found: a recording to play, or else the last played one that matches. */
export interface Found<T> {
  recording: T;
  repeat: boolean;
}

/** Finds the recording for a request in constant time, unless a custom matcher has to be asked. */
export class RecordingIndex<T extends Indexed> {
  private readonly rules: MatchRules;
  private readonly all = new Group<T>();

  constructor(rules: MatchRules, recordings: T[]) {
    this.rules = rules;
    for (const recording of recordings) this.all.recordings.push(recording);
  }

  /** The recordings whose method and URI match. */
  byLine(live: CassetteRequest): Queue<T> | undefined {
    return this.lineGroup(live);
  }

  /** The next recording that matches, judged without the body. */
  nextByHead(live: CassetteRequest): T | undefined {
    return this.headGroup(live)?.first(this.accepts(live));
  }

  /** The last recording that matches, played or not, judged without the body. */
  lastByHead(live: CassetteRequest): T | undefined {
    return this.headGroup(live)?.last(this.accepts(live));
  }

  /** The recording for a whole request. With `preferRepeat`, a played one with an equal body beats an unequal one. */
  find(live: CassetteRequest, preferRepeat: boolean): Found<T> | undefined {
    const group = this.headGroup(live);
    if (!group) return undefined;
    const accepts = this.accepts(live);
    const needsBody = this.rules.parts.includes('body');
    const only = group.recordings.length === 1 && !needsBody && !accepts ? group.recordings[0] : undefined;
    if (only) return { recording: only, repeat: only.played };
    const keyOf = (subject: CassetteRequest): string | undefined =>
      subject.partial ? undefined : this.rules.bodyKey(subject);
    // A recording whose body is not known is as good as one with an equal body.
    const equal = [group.within(this.rules.bodyKey(live), keyOf), group.within(undefined, keyOf)];

    const pick = (choose: (queue: Queue<T>) => T | undefined, order: number): T | undefined =>
      equal.flatMap((queue) => (queue && choose(queue)) ?? []).sort((a, b) => order * (a.number - b.number))[0];
    const next = pick((queue) => queue.first(accepts), 1);
    if (next) return { recording: next, repeat: false };
    const repeat = pick((queue) => queue.last(accepts), -1);
    const unequal = needsBody || (repeat && preferRepeat) ? undefined : group.first(accepts);
    if (unequal) return { recording: unequal, repeat: false };
    const last = repeat ?? (needsBody ? undefined : group.last(accepts));
    return last && { recording: last, repeat: true };
  }

  private lineGroup(live: CassetteRequest): Group<T> | undefined {
    return this.all.within(this.rules.lineKey(live), (subject) => this.rules.lineKey(subject));
  }

  private headGroup(live: CassetteRequest): Group<T> | undefined {
    const group = this.lineGroup(live);
    return this.rules.parts.includes('headers')
      ? group?.within(this.rules.headersKey(live), (subject) => this.rules.headersKey(subject))
      : group;
  }

  private accepts(live: CassetteRequest): Accepts<T> | undefined {
    const { custom } = this.rules;
    return custom.length === 0 ? undefined : ({ subject }) => custom.every((matcher) => matcher(live, subject));
  }
}
