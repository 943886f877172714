// Asks one listener of a mocking library about one request, as the library's own transport would.
import { responseFromFetch } from '../../message/fetch';
import type { Method } from '../../platform/patches';
import { mainGlobal } from '../../platform/realm';
import type { Exchange } from '../../exchange/exchange';
import { NEXT, type Verdict } from '../../scope/scope';
import { isNoMatchError, isNoMatchResponse } from './declined';

/** The library has no mock for the request, and would keep it off the network with this. */
export interface Forbidden {
  kind: 'forbidden';
  refusal: NonNullable<Exchange['forbiddenWith']>;
}

export interface Question {
  request: Request;
  /** The client that a library which works on sockets takes the request to come from. */
  initiator: unknown;
  /** They hear of a mocked response, for msw's `response:mocked`. */
  observers: Method[];
  /** Called if a listener looks at the request, which it does not for another client's. */
  onSeen(): void;
}

let askedCount = 0;

function eventOf(type: string, { request, initiator, onSeen }: Question, requestId: string, more: object): Event {
  const seen = <T>(value: T): PropertyDescriptor => ({
    enumerable: true,
    get() {
      onSeen();
      return value;
    },
    set() {},
  });
  const event = Object.assign(new mainGlobal.Event(type), { initiator }, more);
  return Object.defineProperties(event, { request: seen(request), requestId: seen(requestId) });
}

/** The listener's response, if it gives one. It may also throw that. */
async function responseOf(listener: Method, question: Question, requestId: string): Promise<Response | undefined> {
  const outcome: { response?: Response; error?: unknown } = {};
  const controller = {
    respondWith(response: Response): void {
      outcome.response = response;
    },
    errorWith(error: unknown): void {
      outcome.error = error ?? new Error('The mock failed the request.');
    },
  };
  try {
    await listener(eventOf('request', question, requestId, { controller }));
  } catch (error) {
    if (!(error instanceof Response)) throw error;
    return error;
  }
  if (outcome.error) throw outcome.error;
  return outcome.response;
}

/** What a listener says of a request. */
export async function ask(listener: Method, question: Question): Promise<Verdict | Forbidden> {
  const requestId = `cassette-deck-${++askedCount}`;
  try {
    const mocked = await responseOf(listener, question, requestId);
    if (!mocked) return NEXT;
    if (mocked.type === 'error') return { kind: 'refuse', error: new TypeError('Network error') };
    for (const observer of question.observers) {
      const told = { response: mocked.clone(), isMockedResponse: true, responseType: 'mock' };
      await observer(eventOf('response', question, requestId, told));
    }
    const reply = { response: await responseFromFetch(mocked) };
    const verdict = { kind: 'reply', reply, why: 'answered by nock or msw' } as const;
    return isNoMatchResponse(reply.response) ? { kind: 'forbidden', refusal: verdict } : verdict;
  } catch (error) {
    const verdict = { kind: 'refuse', error: error as Error } as const;
    return isNoMatchError(error) ? { kind: 'forbidden', refusal: verdict } : verdict;
  }
}
