// What a deck does with a request, in one table.
import type { CassetteRequest } from '../message/message';
import { asksForWebSocket } from '../message/socket-message';
import type { Stage } from '../exchange/exchange';
import { isUpgrade } from '../exchange/messages';
import { hasGivenStandIns } from '../variables/given';
import type { Plan } from './config/mode';
import type { Found } from './replay/aliases';
import type { Choice } from './replay/player';

/** What can be done with a request. With `forbid`, the refusal of the user's own nock or msw stands. */
export type Action = 'wait' | 'refuse upgrade' | 'forbid' | 'record' | 'replay' | 'accept' | 'miss';

/** What is known of a request. Each function is called only if a row needs it. */
export interface Facts {
  request: CassetteRequest;
  stage: Stage;
  plan: Plan;
  isForbidden: boolean;
  /** Whether any recording has its method and URI. */
  isKnownUri(): boolean;
  /** Whether its recording is part of a conversation, in which a change shows only when it is too late to go live. */
  isInConversation(): boolean;
  /** The recording that answers it. */
  found(): Found | undefined;
  /** The recording that the accept mode would give it. */
  acceptable(): Choice | undefined;
  /** Whether a recording may answer it once its body is known. */
  mayBeAnswered(): boolean;
}

/** Whether an early reply is stale shows only when it is too late for `update` to record it again. */
function isInDoubt({ plan, stage, found }: Facts): boolean {
  return plan.prunes && stage === 'slow' && found()?.choice.recording.knowledge.lacksBody === false;
}

/** A miss waits for the body, to show it. A client that sends no more until it has a response must not wait for ever. */
function awaitsBody(facts: Facts): boolean {
  const { stage, plan, mayBeAnswered } = facts;
  if (stage === 'whole' || stage === 'left' || isInDoubt(facts)) return false;
  return (stage !== 'slow' && (!plan.records || hasGivenStandIns())) || mayBeAnswered();
}

/** The first row that applies decides. */
const TABLE: [Action, applies: (facts: Facts) => unknown][] = [
  ['wait', ({ request, stage }) => asksForWebSocket(request) && (stage === 'line' || stage === 'head')],
  ['refuse upgrade', ({ request }) => isUpgrade(request) && !asksForWebSocket(request, true)],
  ['forbid', ({ plan, isForbidden, isKnownUri }) => plan.verifies && isForbidden && !isKnownUri()],
  ['record', ({ plan }) => plan.verifies],
  ['record', ({ plan, isForbidden, isInConversation }) => plan.prunes && !isForbidden && isInConversation()],
  ['replay', (facts) => facts.found() && !isInDoubt(facts)],
  ['wait', awaitsBody],
  ['accept', ({ stage, acceptable }) => stage === 'whole' && acceptable()],
  ['forbid', ({ isForbidden }) => isForbidden],
  ['record', ({ plan }) => plan.records],
];

export function decide(facts: Facts): Action {
  return TABLE.find(([, applies]) => applies(facts))?.[0] ?? 'miss';
}
