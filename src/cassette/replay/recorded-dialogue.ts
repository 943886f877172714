import type { Interaction } from '../../message/interaction';
import type { SocketMessage } from '../../message/socket-message';
import type { ReplyGate } from '../../order/reply-gate';
import type { Dialogue } from '../../scope/scope';
import type { Player } from './player';

export interface DialogueContext {
  player: Player;
  gate: ReplyGate;
  /** Makes the error for a message that is not the recorded one, which is `undefined` if there are no more. */
  miss(live: SocketMessage, recorded: SocketMessage | undefined, index: number): Error;
}

/** Follows a client through a recorded WebSocket. */
export class RecordedDialogue implements Dialogue {
  readonly serversTurns: number[];
  private readonly messages: SocketMessage[];
  /** The index of the next message of the client's, or past the last. */
  private expected: number;

  constructor(
    interaction: Interaction,
    /** The messages of this run, for the cassette's `calls`. */
    private readonly passed: SocketMessage[],
    private readonly context: DialogueContext,
  ) {
    this.messages = interaction.messages!;
    this.serversTurns = [...this.messages.keys()].filter((index) => this.messages[index]!.from === 'server');
    this.expected = this.clientsTurnFrom(0);
  }

  hear(live: SocketMessage, onMiss: (error: Error) => void): void {
    const { player, gate, miss } = this.context;
    const index = this.expected;
    const recorded = this.messages[index];
    this.passed.push(live);
    // A client may always leave.
    if (live.kind === 'close' && recorded?.kind !== 'close') return gate.leave();
    const matches =
      recorded?.kind === live.kind &&
      (live.kind === 'close' ? live.code === recorded.code : player.matchMessage(recorded, live));
    if (!matches) return onMiss(miss(live, recorded, index));
    this.expected = this.clientsTurnFrom(index + 1);
    gate.hear(index);
  }

  say(index: number, give: (message: SocketMessage | undefined) => void): void {
    if (this.expected < index) return give(undefined);
    const message = this.context.player.playMessage(this.messages[index]!);
    this.passed.push(message);
    give(message);
  }

  private clientsTurnFrom(start: number): number {
    let index = start;
    while (this.messages[index]?.from === 'server') index++;
    return index;
  }
}
