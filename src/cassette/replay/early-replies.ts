import type { MatchRules } from '../../matching/rules';
import { failedStep } from '../../message/failure';
import { isGrpc, splitFrames } from '../../message/grpc';
import type { Interaction } from '../../message/interaction';
import { type CassetteRequest, changed } from '../../message/message';
import type { Stage } from '../../exchange/exchange';
import type { Recording } from './recording';

// A gRPC call may have to be answered before its client has ended it, and is then judged by its messages so far.

function countOf({ body }: CassetteRequest): number {
  return splitFrames(body).frames.length;
}

function firstMessages(request: CassetteRequest, count: number): CassetteRequest {
  const frames = splitFrames(request.body).frames.slice(0, count);
  return changed(request, { body: Buffer.concat(frames), partial: false });
}

/** A gRPC call and a recording, each cut to the messages that both have, and taken for whole. */
export function sharedStart(
  request: CassetteRequest,
  recording: Recording,
): { request: CassetteRequest; recording: Recording } | undefined {
  if (!isGrpc(request.headers)) return undefined;
  const { interaction, normal } = recording;
  const count = Math.min(countOf(request), countOf(normal.request));
  const cut = recording.with(
    normal.with(firstMessages(normal.request, count)),
    firstMessages(interaction.request, count),
  );
  return { request: firstMessages(request, count), recording: cut };
}

/** Whether the client has sent as many messages as it had when the recorded response began. */
function hasTakenItsTurn({ turns }: Interaction, live: CassetteRequest): boolean {
  const [needed = 0] = turns?.sent ?? [];
  return needed === 0 || countOf(live) >= needed;
}

/** Whether the recorded server had answered, or failed, by the time that a request was known as far as `stage`. */
export function isDueEarly(
  interaction: Interaction,
  live: CassetteRequest,
  stage: Exclude<Stage, 'whole'>,
  rules: MatchRules,
): boolean {
  const { request, response, error } = interaction;
  const failedToConnect = error !== undefined && failedStep(error) !== undefined;
  const neverConnected = failedToConnect && (request.partial || !rules.parts.includes('body'));
  const wasToldToGoOn = response?.informational?.some(({ status }) => status === 100);
  const refusedBody = response?.early && live.headers.has('expect') && !wasToldToGoOn;
  const speaksFirst = interaction.turns?.sent[1] === 0 && live.body.length === 0;
  const isDue = {
    line: neverConnected,
    head: neverConnected || refusedBody || speaksFirst,
    slow: (request.partial || response?.early) && hasTakenItsTurn(interaction, live),
    left: request.partial,
  };
  return Boolean(isDue[stage]);
}
