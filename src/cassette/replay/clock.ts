// The `clock` option: the time that a replaying cassette's own code sees.
import type { Interaction } from '../../message/interaction';
import { now } from '../../platform/clock';
import { OTHER_RUNTIME } from '../../platform/realm';
import { trial } from '../../project/trial';
import type { Gate, Scope } from '../../scope/scope';
import { setShift } from '../../scope/shifted-time';
import type { Opened } from '../open';
import { type Leaping, SkippedWaits } from './skipped-waits';

/** A `Date` header that is later than this after the run began is a server's mistake, or was written by hand. */
const LONGEST_RUN = 24 * 60 * 60 * 1000;

const LEAD = trial?.lead ?? 0;

/** When a reply came, as well as the file tells. */
function timeOfReply({ answeredAt, recordedAt, response }: Interaction): number | undefined {
  if (answeredAt || !recordedAt) return answeredAt?.getTime();
  const began = recordedAt.getTime();
  const stated = Date.parse(response?.headers.get('date') ?? '');
  return stated > began && stated - began < LONGEST_RUN ? stated : began;
}

/** A `Date` header leaves out up to this much. */
const HEADERS_ROUNDING = 1000;

/** The most milliseconds that can have passed between two replies. The difference of two headers has no skew. */
function longestGap(from: Interaction | undefined, to: Interaction): number {
  const stated = ({ response }: Interaction): number => Date.parse(response?.headers.get('date') ?? '');
  const isSameRun = from !== undefined && Number(from.recordedAt) === Number(to.recordedAt);
  if (to.answeredAt) return Number(to.answeredAt) - Number((isSameRun && from.answeredAt) || to.recordedAt);
  return stated(to) - (isSameRun ? stated(from) : Number(to.recordedAt)) + HEADERS_ROUNDING;
}

/** Whether a cassette that only replays is to have its clock: by the option, or since it has learned to need it. */
export function needsClock({ settings, saved, path }: Opened): boolean {
  return Boolean(settings.clock ?? (saved.some(({ clock }) => clock) || trial?.withClock.has(path)));
}

/** A clock that starts when a recording did, keeps running, and never goes back. */
export class ReplayClock implements Leaping {
  private readonly interactions: Interaction[];
  private readonly waits?: SkippedWaits;
  private readonly indexes?: Map<Interaction, number>;
  private shift: number;
  /** The index of the furthest interaction that has been played, and when that was, leaps included. */
  private furthest = { index: -1, time: now() };

  /** Starts the clock for the code of `scope`. */
  constructor(
    private readonly scope: Scope,
    { recordedAt, interactions, settings }: Opened,
  ) {
    this.interactions = interactions;
    this.shift = recordedAt.getTime() + LEAD - now();
    setShift(scope, this.shift);
    if (settings.clock !== 'fast' || OTHER_RUNTIME) return;
    this.indexes = new Map(interactions.map((interaction, index) => [interaction, index]));
    this.waits = new SkippedWaits(scope, this);
  }

  stop(): void {
    this.waits?.stop();
    setShift(this.scope, undefined);
  }

  /** Has the time move forward as a recording's reply passes its gate. Gives the gate to use. */
  follow(interaction: Interaction, gate: Gate | undefined): Gate | undefined {
    const index = this.indexes?.get(interaction) ?? -1;
    if (index > this.furthest.index) this.furthest = { index, time: now() };
    this.waits?.noteRequest();
    if (!gate?.held.has('head') || !interaction.response) {
      this.reach(interaction);
      return gate;
    }
    const arrive = (piece: string): void => {
      if (piece === 'head') this.reach(interaction);
      gate.arrive(piece);
    };
    return { held: gate.held, hold: (piece, open) => gate.hold(piece, open), arrive, leave: () => gate.leave() };
  }

  timeToNextRequest(): number {
    const { index, time } = this.furthest;
    const next = this.interactions[index + 1];
    return next ? longestGap(this.interactions[index], next) - (now() - time) : 0;
  }

  leap(by: number): void {
    this.furthest.time -= by;
    this.moveTo(this.shift + by);
  }

  private reach(interaction: Interaction): void {
    const time = timeOfReply(interaction);
    if (time !== undefined) this.moveTo(Math.max(this.shift, time + LEAD - now()));
  }

  private moveTo(shift: number): void {
    this.shift = shift;
    if (this.scope.isOpen) setShift(this.scope, shift);
  }
}
