import type { MatchRules } from '../../matching/rules';
import { failedStep } from '../../message/failure';
import type { Interaction } from '../../message/interaction';
import type { CassetteRequest } from '../../message/message';
import type { Stage } from '../../scope/exchange';
import { hasTakenItsTurn } from './grpc-start';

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
