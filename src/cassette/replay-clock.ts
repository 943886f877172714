// The `clock` option: the time that a replaying cassette's own code sees.
import type { Interaction } from '../message/interaction';
import { now } from '../platform/clock';
import { shiftDate } from '../platform/shifted-date';
import { chainOf, currentScope } from '../scope/ownership';
import type { Scope } from '../scope/scope';

/** A `Date` header that is later than this after the run began is a server's mistake, or was written by hand. */
const LONGEST_RUN = 24 * 60 * 60 * 1000;

const clocks = new Map<Scope, ReplayClock>();
let restoreDate: (() => void) | undefined;

/** The innermost scope that has a clock or may go live decides. */
function currentOffset(): number {
  const scope = chainOf(currentScope()).find((each) => clocks.has(each) || each.records || each.isOff);
  return (scope && clocks.get(scope)?.offset) ?? 0;
}

/** When a reply came, as well as the file tells. */
function timeOfReply({ answeredAt, recordedAt, response }: Interaction): number | undefined {
  if (answeredAt || !recordedAt) return answeredAt?.getTime();
  const began = recordedAt.getTime();
  const stated = Date.parse(response?.headers.get('date') ?? '');
  return stated > began && stated - began < LONGEST_RUN ? stated : began;
}

/** A clock that starts when a recording did, keeps running, and never goes back. */
export class ReplayClock {
  private readonly scope: Scope;
  private shift: number;

  /** Starts the clock for the code of `scope`. */
  constructor(scope: Scope, start: Date) {
    this.shift = start.getTime() - now();
    restoreDate ??= shiftDate(currentOffset);
    clocks.set(scope, this);
    this.scope = scope;
  }

  /** Gives the scope's code the real time back. */
  stop(): void {
    clocks.delete(this.scope);
    if (clocks.size > 0) return;
    restoreDate?.();
    restoreDate = undefined;
  }

  /** How far it is from the real time, in milliseconds. */
  get offset(): number {
    return this.shift;
  }

  /** Moves forward to the time of a reply that is being played. */
  reach(interaction: Interaction): void {
    const time = timeOfReply(interaction);
    if (time !== undefined) this.shift = Math.max(this.shift, time - now());
  }
}
