// One replay of a cassette's timeline: each piece of a reply is held back until what came before it has happened.
import type { Interaction } from '../message/interaction';
import { now } from '../platform/clock';
import { setDeadline } from '../platform/deadlines';
import type { Exchange } from '../scope/exchange';
import { type Moment, thisMoment } from '../scope/moments';
import type { Gate } from '../scope/scope';
import { breakCircles } from './circles';
import { type Hold, Holds, type Reason, type Step, turnKey } from './holds';

/** How long nothing may happen before a piece is released, beyond the time that the recorded client took. */
const PATIENCE: Record<Reason, number> = { message: Infinity, turn: 3000, cause: 1500, order: 1500 };
/** The same for the order of a request that has not been sent, which the code may no longer send. */
const PATIENCE_WITH_UNSENT = 500;
/** A deadline that fires this late shows a busy process, whose client has had no time either. */
const LATE = 50;

/** A piece that was released though what it waited for has not happened. */
export interface Release {
  why: 'turn' | 'cause' | 'gone' | 'circle';
  waiter: Interaction;
  awaited?: Interaction;
}

/** A piece that is being held. */
interface Waiting {
  hold: Hold;
  /** Goes on, if there is nothing more to wait for. */
  check(): void;
}

/** Hears what the client does, and keeps each reply's gate. */
export class Timeline {
  private readonly holds: Holds;
  private readonly onRelease: (release: Release) => void;
  private readonly sent = new Set<Interaction>();
  private readonly waiting = new Map<Interaction, Waiting>();
  private lastStepAt = 0;
  /** The code has been seen not to send what it once did, so order no longer waits for what is unsent. */
  private hasStrayed = false;

  /** `saved` is the whole file, of which a hook may have dropped some. */
  constructor(interactions: Interaction[], saved: Interaction[], onRelease: (release: Release) => void) {
    this.holds = new Holds(interactions, saved);
    this.onRelease = onRelease;
    breakCircles(this.holds.all);
  }

  /** A timeline for playing an interaction once more, in which it waits for its own client alone. */
  forRepeat(interaction: Interaction): [Timeline, Interaction] {
    const alone = { ...interaction, waits: undefined, follows: undefined };
    return [new Timeline([alone], [], this.onRelease), alone];
  }

  /** A recording answers `exchange`. Gives the gate for its reply, if it needs one. `log` gets when each piece arrived. */
  begin(interaction: Interaction, exchange: Exchange, log?: Map<string, Moment>): Gate | undefined {
    const byPiece = this.holds.holdsOf(interaction);
    if (!byPiece && !log && !this.holds.stepsOf(interaction)) return undefined;
    this.sent.add(interaction);
    this.take(interaction, 'request');
    if (interaction.turns) this.followClient(interaction, exchange);
    return {
      held: new Set(byPiece?.keys()),
      hold: (piece, open) => this.holdInTurn(interaction, byPiece?.get(piece) ?? [], open),
      arrive: (piece) => {
        log?.set(piece, thisMoment());
        this.take(interaction, piece);
      },
      leave: () => this.takeAll(interaction),
    };
  }

  /** A request has been sent, a client's message has, or a piece has arrived. */
  take(interaction: Interaction, key: string): void {
    const step = this.holds.stepsOf(interaction)?.get(key);
    if (step) this.takeStep(step);
  }

  /** Nothing more is to be waited for of an interaction, or of those of its steps that `isMeant`. */
  takeAll(interaction: Interaction, isMeant: (key: string) => boolean = () => true): void {
    for (const step of this.holds.stepsOf(interaction)?.values() ?? []) if (isMeant(step.key)) this.takeStep(step);
  }

  private followClient(interaction: Interaction, exchange: Exchange): void {
    let count = 0;
    const onWrite = (): void => {
      this.lastStepAt = now();
      while (count < exchange.sentAt.length) this.take(interaction, turnKey(++count));
    };
    exchange.listenToClient({ onWrite, onEnd: () => this.takeAll(interaction, isTurnKey) });
  }

  private takeStep(step: Step): void {
    if (step.takenAt !== undefined) return;
    step.takenAt = now();
    this.lastStepAt = step.takenAt;
    for (const listener of [...(step.listeners ?? [])]) listener();
  }

  private missing({ steps, reason }: Hold): Step[] {
    const mayBeUnsent = reason === 'order' && this.hasStrayed;
    return steps.filter(({ takenAt, owner }) => takenAt === undefined && (!mayBeUnsent || this.sent.has(owner)));
  }

  private holdInTurn(waiter: Interaction, holds: Hold[], open: (beatsTimer: boolean) => void): () => void {
    let cancel = (): void => {};
    const goOnFrom = (index: number): void => {
      const hold = holds[index];
      if (!hold) return open(holds.some(({ beatsTimer }) => beatsTimer));
      if (hold.fault) this.onRelease({ why: hold.fault, waiter });
      const afterGap = (): void => {
        const left = Math.max(...hold.steps.map(({ takenAt = 0 }) => takenAt)) + (hold.gap ?? 0) - now();
        if (left > 0) cancel = setDeadline(() => goOnFrom(index + 1), left);
        else goOnFrom(index + 1);
      };
      if (this.missing(hold).length === 0) afterGap();
      else cancel = this.wait(waiter, hold, afterGap);
    };
    goOnFrom(0);
    return () => cancel();
  }

  private wait(waiter: Interaction, hold: Hold, goOn: () => void): () => void {
    let isOver = false;
    let cancelDeadline = (): void => {};
    const cancel = (): void => {
      isOver = true;
      cancelDeadline();
      this.waiting.delete(waiter);
      for (const { listeners } of hold.steps) listeners?.delete(check);
    };
    const check = (): void => {
      if (isOver || this.missing(hold).length > 0) return;
      cancel();
      goOn();
    };
    const since = now();
    const lookAgainIn = (delay: number): void => {
      const due = now() + delay;
      cancelDeadline = setDeadline(() => {
        const left = Math.max(since, this.lastStepAt) + this.patienceFor(hold) - now();
        if (left > 0) lookAgainIn(left);
        else if (now() - due > LATE) lookAgainIn(LATE);
        else if (this.awaitsHeld(hold)) lookAgainIn(PATIENCE_WITH_UNSENT);
        else this.giveUp(waiter, hold);
      }, delay);
    };
    for (const step of hold.steps) step.listeners = (step.listeners ?? new Set<() => void>()).add(check);
    this.waiting.set(waiter, { hold, check });
    if (hold.reason !== 'message') lookAgainIn(this.patienceFor(hold));
    return cancel;
  }

  private awaitsUnsent(hold: Hold): boolean {
    return hold.reason === 'order' && this.missing(hold).some(({ owner }) => !this.sent.has(owner));
  }

  private patienceFor(hold: Hold): number {
    return (this.awaitsUnsent(hold) ? PATIENCE_WITH_UNSENT : PATIENCE[hold.reason]) + hold.patience;
  }

  /** A reply that is itself held with a deadline will come. No circle is left, so one of them gives up. */
  private awaitsHeld(hold: Hold): boolean {
    const willCome = ({ owner }: Step): boolean => (this.waiting.get(owner)?.hold.reason ?? 'message') !== 'message';
    return hold.reason === 'order' && this.missing(hold).every(willCome);
  }

  private giveUp(waiter: Interaction, hold: Hold): void {
    const { reason } = hold;
    const missing = this.missing(hold);
    if (reason === 'turn' || reason === 'cause') this.onRelease({ why: reason, waiter, awaited: missing[0]!.owner });
    if (reason === 'turn') return this.takeAll(waiter, isTurnKey);
    if (reason === 'cause') return missing.forEach((step) => this.takeStep(step));
    this.hasStrayed ||= this.awaitsUnsent(hold);
    // A reply that has been asked for, and does not come, is one that its client does not read.
    for (const { owner } of missing.filter((step) => this.sent.has(step.owner))) {
      this.takeAll(owner, (key) => owner.arrivals?.[key] !== undefined);
    }
    for (const { check } of [...this.waiting.values()]) check();
  }
}

function isTurnKey(key: string): boolean {
  return key.startsWith('sent ');
}
