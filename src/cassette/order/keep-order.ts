import type { Interaction, Wait } from '../../message/interaction';
import { startTimer, stopTimer } from '../../platform/clock';
import type { Gate } from '../../scope/scope';

/** How long a piece waits for a step, beyond the time that the recorded client took. */
const PATIENCE = 1500;

/** Keeps events and messages back, in one replay, until the steps that came before them have been taken. */
export class OrderKeeper {
  /** The interaction of each step that has not been taken. */
  private readonly untaken = new Map<number, Interaction>();
  private readonly listeners = new Map<number, Set<() => void>>();
  private readonly onGiveUp: (waiter: Interaction, awaited: Interaction) => void;

  /** `onGiveUp` hears of a piece that is released though a step never came. */
  constructor(interactions: Interaction[], onGiveUp: OrderKeeper['onGiveUp']) {
    this.onGiveUp = onGiveUp;
    for (const interaction of interactions) {
      if (!interaction.steps) continue;
      for (const step of Object.values(interaction.steps)) this.untaken.set(step, interaction);
    }
  }

  /** An interaction's `request`, or its message at an index, has passed. */
  take({ steps }: Interaction, key: 'request' | number): void {
    const step = steps?.[key];
    if (step !== undefined) this.release(step);
  }

  /** The gate for an interaction's pieces, if any of them waits. */
  gateFor(interaction: Interaction): Gate | undefined {
    if (!interaction.waits) return undefined;
    const waits = new Map(interaction.waits.map((wait) => [wait.before, wait]));
    return { indexes: [...waits.keys()], hold: (index, open) => this.hold(interaction, waits.get(index), open) };
  }

  private release(step: number): void {
    this.untaken.delete(step);
    for (const listener of this.listeners.get(step) ?? []) listener();
    this.listeners.delete(step);
  }

  private hold(waiter: Interaction, wait: Wait | undefined, open: () => void): (() => void) | undefined {
    const missing = (): number[] => wait?.steps.filter((step) => this.untaken.has(step)) ?? [];
    const steps = missing();
    if (steps.length === 0) return undefined;
    const check = (): void => {
      if (missing().length === 0) open();
    };
    const giveUp = (): void => {
      const [first] = missing();
      if (first !== undefined) this.onGiveUp(waiter, this.untaken.get(first)!);
      for (const step of missing()) this.release(step);
    };
    for (const step of steps) this.listeners.set(step, (this.listeners.get(step) ?? new Set<() => void>()).add(check));
    const timer = startTimer(giveUp, PATIENCE + (wait!.seconds === undefined ? 0 : (wait!.seconds + 1) * 1000));
    return () => {
      stopTimer(timer);
      for (const step of steps) this.listeners.get(step)?.delete(check);
    };
  }
}
