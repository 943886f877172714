// One replay of a cassette's steps: a piece of a reply is held back until the steps before it have been taken.
import { answersOwnPost } from '../message/events';
import { type Interaction, isClientStep, type Step } from '../message/interaction';
import { now } from '../platform/clock';
import { setDeadline } from '../platform/deadlines';

/** How long nothing may happen before a piece is released, beyond the time that the recorded client took. */
const TIMEOUT_MS = 1500;
/** The timeout of a piece that waits for an unsent request only to keep the recorded order, and is no answer to it. */
const UNSENT_TIMEOUT_MS = 500;
/** The longest time between two checks for a timeout. */
const CHECK_INTERVAL_MS = Math.min(TIMEOUT_MS, UNSENT_TIMEOUT_MS);
/** A check that fires this late shows a busy process. Nothing is released then, and the next check comes this soon. */
const LATE_MS = 50;

/** An interaction that has steps. */
interface Party {
  interaction: Interaction;
  entries: Map<string, Entry>;
  /** It is a stream that answers its own POST, and so waits for no other request. */
  isSelfCaused: boolean;
  isSent?: boolean;
  /** Another reply has waited for it in vain, so none does again. */
  isBypassed?: boolean;
}

/** One step. It is `dropped` once it is known not to come. */
interface Entry extends Step {
  party: Party;
  index: number;
  kind: 'piece' | 'client' | 'listens';
  state: 'due' | 'taken' | 'dropped';
  waiters?: Set<Waiter>;
}

/** A piece that is being held. */
interface Waiter {
  entry: Entry;
  since: number;
  open(): void;
  blocker?: Entry;
  /** The piece may be the server's answer to the blocker, as on a WebSocket, an event stream or a long poll. */
  mayAnswerBlocker?: boolean;
}

/** Hears which steps are taken, and holds each piece until it is its turn. */
export class Timeline {
  private readonly parties = new Map<Interaction, Party>();
  private readonly entries: Entry[];
  private readonly waiters = new Set<Waiter>();
  private lastStepAt = 0;
  private cancelDeadline?: () => void;
  /** The code has been seen not to send what it once did, so a piece now follows only requests that have been sent. */
  private sawUnsentRequest = false;

  /** `onRelease` hears of a piece that goes out though `cause`, which it may answer, has not been sent. */
  constructor(
    interactions: Interaction[],
    private readonly onRelease: (waiter: Interaction, cause: Interaction) => void,
  ) {
    for (const interaction of interactions.filter(({ order }) => order)) {
      const party: Party = { interaction, entries: new Map(), isSelfCaused: answersOwnPost(interaction) };
      this.parties.set(interaction, party);
      for (const [key, step] of Object.entries(interaction.order!)) {
        const kind = isClientStep(interaction, key) ? 'client' : 'piece';
        party.entries.set(key, { ...step, party, index: 0, kind: key === 'listens' ? key : kind, state: 'due' });
      }
    }
    this.entries = [...this.parties.values()].flatMap(({ entries }) => [...entries.values()]);
    this.entries.sort((a, b) => a.number - b.number).forEach((entry, index) => Object.assign(entry, { index }));
  }

  /** A request has been sent, a client's message has, or a piece has arrived. */
  take(interaction: Interaction, key: string): void {
    const party = this.parties.get(interaction);
    if (!party) return;
    party.isSent = true;
    this.lastStepAt = now();
    const entry = party.entries.get(key);
    if (entry) this.settle(entry, 'taken');
  }

  /** No more steps of an interaction will be taken. */
  drop(interaction: Interaction): void {
    for (const entry of this.parties.get(interaction)?.entries.values() ?? []) this.settle(entry, 'dropped');
  }

  /** Calls `open` once a piece may go, which may be at once. Gives a way to cancel that. */
  hold(interaction: Interaction, piece: string, open: () => void): (() => void) | undefined {
    const entry = this.parties.get(interaction)?.entries.get(piece);
    if (!entry) return void open();
    const waiter = { entry, since: now(), open };
    this.waiters.add(waiter);
    this.check(waiter);
    if (this.waiters.size > 0 && !this.cancelDeadline) this.checkTimeoutIn(CHECK_INTERVAL_MS);
    return () => this.remove(waiter);
  }

  private settle(entry: Entry, state: Entry['state']): void {
    if (entry.state !== 'due') return;
    entry.state = state;
    for (const waiter of [...(entry.waiters ?? [])]) this.check(waiter);
  }

  private check(waiter: Waiter): void {
    if (!this.waiters.has(waiter)) return;
    const cause = this.causesOf(waiter.entry).next().value;
    waiter.blocker?.waiters!.delete(waiter);
    waiter.blocker = cause ?? this.predecessorOf(waiter.entry);
    waiter.mayAnswerBlocker = cause !== undefined;
    if (waiter.blocker) waiter.blocker.waiters = (waiter.blocker.waiters ?? new Set<Waiter>()).add(waiter);
    else {
      this.remove(waiter);
      waiter.open();
    }
  }

  private remove(waiter: Waiter): void {
    waiter.blocker?.waiters!.delete(waiter);
    this.waiters.delete(waiter);
    if (this.waiters.size > 0) return;
    this.cancelDeadline?.();
    this.cancelDeadline = undefined;
  }

  /** For an event stream, a WebSocket or a long poll: the requests that may have caused this piece, and are still unsent. */
  private *causesOf({ party, index }: Entry): Generator<Entry, undefined> {
    for (let at = index - 1; at > (party.entries.get('listens')?.index ?? Infinity); at--) {
      const other = this.entries[at]!;
      if (other.party === party && other.kind === 'piece') break;
      if (other.party !== party && other.kind === 'client' && other.state === 'due') yield other;
    }
  }

  /** The nearest earlier step that is still due. The search ends at a skipped number, or at a piece that has arrived. */
  private predecessorOf({ party, index }: Entry): Entry | undefined {
    const { entries } = this;
    for (let at = index - 1; at >= 0 && entries[at + 1]!.number - entries[at]!.number <= 1; at--) {
      const { party: other, kind, state } = entries[at]!;
      if (state === 'taken' && kind === 'piece') break;
      if (state !== 'due' || other === party || other.isBypassed || (this.sawUnsentRequest && !other.isSent)) continue;
      if (kind === 'piece' || (kind === 'client' && !party.isSelfCaused)) return entries[at];
    }
    return undefined;
  }

  private timeoutFor({ entry, blocker, mayAnswerBlocker }: Waiter): number {
    const { entries, interaction, isSent } = blocker!.party;
    const delays = [entry, ...entries.values()].map(({ pause = 0 }) => pause);
    for (const { timers = [], eject = 0 } of Object.values(interaction.late ?? {})) {
      delays.push(eject, ...timers.map(({ delay }) => delay));
    }
    return (mayAnswerBlocker || isSent ? TIMEOUT_MS : UNSENT_TIMEOUT_MS) + delays.reduce((a, b) => Math.max(a, b));
  }

  /** The other waiters may be waiting for the earliest one, so only that can time out. */
  private checkTimeoutIn(delay: number): void {
    const due = now() + delay;
    this.cancelDeadline?.();
    this.cancelDeadline = setDeadline(() => {
      const earliest = [...this.waiters].reduce((a, b) => (b.entry.index < a.entry.index ? b : a));
      const left = Math.max(earliest.since, this.lastStepAt) + this.timeoutFor(earliest) - now();
      if (left > 0) return this.checkTimeoutIn(Math.min(left, CHECK_INTERVAL_MS));
      if (now() - due <= LATE_MS) this.release(earliest);
      if (this.waiters.size > 0) this.checkTimeoutIn(LATE_MS);
    }, delay);
  }

  private release({ entry, blocker, mayAnswerBlocker }: Waiter): void {
    const { party } = blocker!;
    if (mayAnswerBlocker) {
      this.onRelease(entry.party.interaction, party.interaction);
      for (const cause of this.causesOf(entry)) cause.state = 'dropped';
    }
    if (!party.isSent) this.sawUnsentRequest = true;
    // The request was sent and its reply has stalled. Its client is not reading it, so stop waiting for it.
    else if (!mayAnswerBlocker) party.isBypassed = true;
    for (const waiter of [...this.waiters]) this.check(waiter);
  }
}
