import type { CassetteRequest } from '../../message/message';
import type { Misplacement } from '../../order/write-order';
import { sharedStart } from '../replay/early-replies';
import type { Choice, Player } from '../replay/player';
import type { Recording } from '../replay/recording';

/** A request, and the recording that answered it. */
export interface Answered {
  request: CassetteRequest;
  recording: Recording;
  misplacement?: Misplacement<Recording>;
}

/** A gRPC call that was never ended, in this run or when recorded, is judged by the messages that both have. */
function asFarAsKnown(answered: Answered): Answered {
  const { request, recording } = answered;
  const isUnended = request.partial || recording.interaction.request.partial;
  return (isUnended ? sharedStart(request, recording) : undefined) ?? answered;
}

/** Keeps track of the requests that got a stale recording, to tell of them once when the cassette closes. */
export class StaleReplies {
  private readonly stale: Answered[] = [];
  /** Those that had to be answered before their bodies were known, and can only be judged afterwards. */
  private readonly early: Answered[] = [];

  constructor(private readonly player: Player) {}

  /** Notes a choice that is being played. */
  note(request: CassetteRequest, { recording, isStale, isEarly, misplacement }: Choice): void {
    if (isStale) this.stale.push({ request, recording, misplacement });
    if (isEarly && recording.interaction.response) this.early.push({ request, recording });
  }

  all(): Answered[] {
    const late = this.early
      .map(asFarAsKnown)
      .filter(({ request, recording }) => !request.partial && this.player.isStaleFor(recording, request));
    return [...this.stale, ...late];
  }
}
