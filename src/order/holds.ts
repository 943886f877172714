// From the keys of a cassette's interactions to what each piece of a reply waits for.
import { eventSizes, isEventStream } from '../message/events';
import type { Interaction } from '../message/interaction';
import { addTo } from '../platform/groups';
import { numbersOf } from './links';

/** Something that happens once in a replay: a request is sent, a client's message is, or a piece arrives. */
export interface Step {
  owner: Interaction;
  /** `request`, a piece, the index of a WebSocket's message, or `sent` and the count of a gRPC client's steps. */
  key: string;
  takenAt?: number;
  listeners?: Set<() => void>;
}

/**
 * Why a piece waits, which decides how long it does.
 * - `message`: its own WebSocket's client had sent a message. That is waited for as long as the socket is open.
 * - `turn`: its own gRPC client had got so far.
 * - `cause`: the server had seen another request, and may have answered that here.
 * - `order`: another reply had arrived, or another request had been sent.
 */
export type Reason = 'message' | 'turn' | 'cause' | 'order';

/** Some steps that a piece waits for. */
export interface Hold {
  reason: Reason;
  steps: Step[];
  /** How much longer than usual the recorded client took, in milliseconds. */
  patience: number;
  gap?: number;
  beatsTimer?: boolean;
  /** Set where the file names a step that is gone, or makes a circle. Those steps are left out. */
  fault?: 'gone' | 'circle';
}

/** The key of the step with which a gRPC client has taken `count` steps. */
export function turnKey(count: number): string {
  return `sent ${count}`;
}

/** The steps of one cassette that anything waits for, and the holds of each piece, in the order in which they apply. */
export class Holds {
  private readonly steps = new Map<Interaction, Map<string, Step>>();
  private readonly holds = new Map<Interaction, Map<string, Hold[]>>();
  private readonly byNumber = new Map<number, [Interaction, string]>();
  private readonly savedNumbers: Set<number>;

  /** `saved` may have more than `interactions`, since a hook may drop some. */
  constructor(interactions: Interaction[], saved: Interaction[]) {
    this.savedNumbers = new Set(saved.flatMap(numbersOf));
    for (const interaction of interactions) {
      for (const [key, number] of Object.entries({ ...interaction.steps, ...interaction.arrivals })) {
        this.byNumber.set(number, [interaction, key]);
      }
    }
    for (const interaction of interactions) {
      this.addOwn(interaction);
      this.addOthers(interaction);
    }
  }

  /** The steps of an interaction that anything waits for. */
  stepsOf(interaction: Interaction): Map<string, Step> | undefined {
    return this.steps.get(interaction);
  }

  /** The holds of an interaction's pieces. */
  holdsOf(interaction: Interaction): Map<string, Hold[]> | undefined {
    return this.holds.get(interaction);
  }

  /** Every interaction that has any. */
  get all(): ReadonlyMap<Interaction, Map<string, Hold[]>> {
    return this.holds;
  }

  private addOwn(interaction: Interaction): void {
    const { messages, turns, response } = interaction;
    let lastSent: number | undefined;
    const awaitLastSent = (piece: string): void => {
      if (lastSent === undefined) return;
      this.add(interaction, piece, {
        reason: 'message',
        steps: [this.step(interaction, String(lastSent))],
        patience: 0,
      });
      lastSent = undefined;
    };
    messages?.forEach(({ from }, index) => {
      if (from === 'client') lastSent = index;
      else awaitLastSent(String(index));
    });
    awaitLastSent('end');
    if (!turns || !response) return;
    const count = eventSizes(response)?.length ?? 0;
    turns.sent.forEach((sent, index) => {
      if (sent <= (turns.sent[index - 1] ?? 0)) return;
      const message = index > count ? 'end' : String(index - 1);
      const steps = [this.step(interaction, turnKey(sent))];
      this.add(interaction, index === 0 ? 'head' : message, {
        reason: 'turn',
        steps,
        patience: 2000 * (turns.pause ?? 0),
      });
    });
  }

  private addOthers(interaction: Interaction): void {
    const { waits, follows = [], response, messages } = interaction;
    const isStream = !messages && response !== undefined && waits !== undefined && isEventStream(response);
    const eventCount = isStream ? (eventSizes(response)?.length ?? 0) : Infinity;
    for (const { before, steps, seconds } of waits ?? []) {
      const inTurn = before >= eventCount ? 'end' : String(before);
      const patience = seconds === undefined ? 0 : (seconds + 1) * 1000;
      this.add(interaction, messages || isStream ? inTurn : 'head', {
        reason: 'cause',
        patience,
        ...this.named(steps),
      });
    }
    for (const { before, after, patience = 0, gap, beatsTimer } of follows) {
      this.add(interaction, before, { reason: 'order', patience, gap, beatsTimer, ...this.named(after) });
    }
  }

  private named(numbers: number[]): Pick<Hold, 'steps' | 'fault'> {
    const steps = numbers
      .filter((number) => this.byNumber.has(number))
      .map((number) => this.step(...this.byNumber.get(number)!));
    return { steps, fault: numbers.every((number) => this.savedNumbers.has(number)) ? undefined : 'gone' };
  }

  private step(owner: Interaction, key: string): Step {
    const steps = this.steps.get(owner) ?? new Map<string, Step>();
    this.steps.set(owner, steps);
    if (!steps.has(key)) steps.set(key, { owner, key });
    return steps.get(key)!;
  }

  private add(interaction: Interaction, piece: string, hold: Hold): void {
    const byPiece = this.holds.get(interaction) ?? new Map<string, Hold[]>();
    this.holds.set(interaction, byPiece);
    addTo(byPiece, piece, hold);
  }
}
