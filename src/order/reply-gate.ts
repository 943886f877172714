// What each piece of one replayed reply waits for: its own client's earlier messages, and then its turn in the timeline.
import { eventSizes } from '../message/events';
import type { Interaction } from '../message/interaction';
import { setDeadline } from '../platform/deadlines';
import type { Exchange } from '../exchange/exchange';
import { type Moment, thisMoment } from '../exchange/moments';
import type { Gate, Hold } from '../scope/scope';
import type { Timeline } from './timeline';

/** How long a gRPC client may be silent before its reply goes on, beyond twice the time that the recorded one was. */
const SILENCE_MS = 3000;

/** For the pieces that need more than the one before, how far their client must have got. */
function needsOf({ messages, turns, response }: Interaction): Map<string, number> {
  const needs = new Map<string, number>();
  messages?.forEach(({ from }, index) => {
    const next = messages[index + 1];
    if (from === 'client' && next?.from !== 'client') needs.set(next ? String(index + 1) : 'end', index + 1);
  });
  const count = (turns && response && eventSizes(response)?.length) ?? 0;
  turns?.sent.forEach((sent, index) => {
    const message = index > count ? 'end' : String(index - 1);
    if (sent > (turns.sent[index - 1] ?? 0)) needs.set(index === 0 ? 'head' : message, sent);
  });
  return needs;
}

export interface GateContext {
  /** Missing for a reply that is played once more, and so has no place among the others. */
  timeline?: Timeline;
  /** Gets when each piece arrived and each message was sent, if the run's order is to be noted. */
  log?: Map<string, Moment>;
  /** Hears that the reply goes on though its gRPC client has not sent all that it once did. */
  onSilence(): void;
}

export class ReplyGate implements Gate {
  readonly held = new Map<string, Hold>();
  private readonly needs: Map<string, number>;
  /** A WebSocket's client has sent its messages before this index, and a gRPC client has taken this many steps. */
  private progress = 0;
  private onProgress?: () => void;

  constructor(
    private readonly interaction: Interaction,
    exchange: Exchange,
    private readonly context: GateContext,
  ) {
    const { order = {}, late = {}, turns } = interaction;
    this.needs = needsOf(interaction);
    for (const piece of [...this.needs.keys(), ...Object.keys({ ...order, ...late })]) {
      this.held.set(piece, { ...order[piece], ...late[piece] });
    }
    context.timeline?.take(interaction, 'request');
    if (!turns) return;
    exchange.listenToClient({
      onWrite: () => this.advance(exchange.sentAt.length),
      onEnd: () => this.advance(Infinity),
    });
  }

  hold(piece: string, open: () => void): () => void {
    const { interaction, context } = this;
    let cancel: (() => void) | undefined;
    const stop = (): void => {
      this.onProgress = undefined;
      cancel?.();
    };
    const giveUp = (): void => {
      context.onSilence();
      this.advance(Infinity);
    };
    const check = (): void => {
      stop();
      if (this.progress >= (this.needs.get(piece) ?? 0)) {
        cancel = context.timeline ? context.timeline.hold(interaction, piece, open) : void open();
        return;
      }
      this.onProgress = check;
      if (interaction.turns) cancel = setDeadline(giveUp, SILENCE_MS + 2000 * (interaction.turns.pause ?? 0));
    };
    check();
    return stop;
  }

  arrive(key: string): void {
    this.context.log?.set(key, thisMoment());
    this.context.timeline?.take(this.interaction, key);
  }

  /** A WebSocket's client has sent the message at `index`. */
  hear(index: number): void {
    this.arrive(String(index));
    this.advance(index + 1);
  }

  leave(): void {
    this.context.timeline?.drop(this.interaction);
    this.advance(Infinity);
  }

  private advance(progress: number): void {
    this.progress = Math.max(this.progress, progress);
    this.onProgress?.();
  }
}
