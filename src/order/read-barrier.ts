import { splitUri } from '../message/uri';
import { now } from '../platform/clock';
import type { Placed } from './write-order';
import { isRead } from './writes';

/** How long a repeated read is answered as before, while the write that came after it is not sent. */
const TIMEOUT_MS = 1500;

/** Where requests overlapped, keeps a client that polls once more than it did from seeing a write that it has not sent. */
export class ReadBarrier<T extends Placed> {
  private readonly lastPlayed = new Map<string, T>();
  private readonly heldSince = new Map<T, number>();

  constructor(private readonly recordings: T[]) {}

  /** The recording to play in place of `next`, which is the next for the read with this key. */
  choose(next: T, key: string): T {
    const last = this.lastPlayed.get(key);
    if (last && !next.played && this.hasUnsentWrite(last, next)) {
      const since = this.heldSince.get(next) ?? now();
      this.heldSince.set(next, since);
      if (now() - since < TIMEOUT_MS) return last;
    }
    this.lastPlayed.set(key, next);
    return next;
  }

  private hasUnsentWrite(last: T, next: T): boolean {
    const { host } = splitUri(next.interaction.request.uri);
    for (let index = last.number; index < next.number - 1; index++) {
      const { played, interaction } = this.recordings[index]!;
      if (!played && !isRead(interaction.request) && splitUri(interaction.request.uri).host === host) return true;
    }
    return false;
  }
}
