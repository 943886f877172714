export interface Queued {
  played: boolean;
}

export type Accepts<T> = (recording: T) => boolean;

/**
 * Recordings in order, with a cursor past the used ones at the front. It is split by a key when first asked, so that
 * keys which nobody needs are never computed.
 */
export class Queue<T extends Queued> {
  private cursor = 0;
  private splits?: Map<string, Map<string | undefined, Queue<T>>>;

  constructor(readonly recordings: T[] = []) {}

  /** The first one that is unplayed and accepted. One that `isRuledOut` is never looked at again. */
  first(accepts?: Accepts<T>, isRuledOut?: Accepts<T>): T | undefined {
    for (let at = this.cursor; at < this.recordings.length; at++) {
      const recording = this.recordings[at]!;
      const isUsed = recording.played || isRuledOut?.(recording);
      if (isUsed && at === this.cursor) this.cursor++;
      if (!isUsed && (!accepts || accepts(recording))) return recording;
    }
    return undefined;
  }

  /** The last one that is played and accepted. */
  lastPlayed(accepts?: Accepts<T>): T | undefined {
    return this.recordings.findLast((recording) => recording.played && (!accepts || accepts(recording)));
  }

  /** Those whose key is `key`. `split` names the kind of key, for which `keyOf` must always be the same. */
  within(split: string, key: string | undefined, keyOf: (recording: T) => string | undefined): Queue<T> | undefined {
    // Most requests have one recording, which needs no split.
    if (this.recordings.length === 1) {
      return keyOf(this.recordings[0]!) === key ? new Queue(this.recordings) : undefined;
    }
    this.splits ??= new Map();
    const queues = this.splits.get(split) ?? this.splitBy(keyOf);
    this.splits.set(split, queues);
    return queues.get(key);
  }

  private splitBy(keyOf: (recording: T) => string | undefined): Map<string | undefined, Queue<T>> {
    const queues = new Map<string | undefined, Queue<T>>();
    for (const recording of this.recordings) {
      const key = keyOf(recording);
      const queue = queues.get(key);
      if (queue) queue.recordings.push(recording);
      else queues.set(key, new Queue([recording]));
    }
    return queues;
  }
}
