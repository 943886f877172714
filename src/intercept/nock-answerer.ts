// Asks nock's interceptors about a request, in the terms of fetch, as nock's own transport would.
import { codeOf } from '../errors';
import { responseFromFetch } from '../message/fetch';
import { type CassetteRequest, type CassetteResponse, wireBody } from '../message/message';
import { mainGlobal } from '../platform/realm';
import { type Answerer, NEXT, type Verdict, WAIT } from '../scope/scope';
import { isUpgrade } from '../scope/upgrade';
import { nockListeners } from './nock-bridge';
import type { Method } from './patches';

function toFetchRequest(request: CassetteRequest): Request | undefined {
  const { method, uri } = request;
  const headers = [...request.headers].filter(([name]) => name.toLowerCase() !== 'expect');
  const hasBody = method !== 'GET' && method !== 'HEAD' && request.body.length > 0;
  const body = hasBody ? wireBody(request) : undefined;
  try {
    return new mainGlobal.Request(uri, { method, headers, body });
  } catch {
    // fetch has no way to say this request, so nock has no interceptor for it.
    return undefined;
  }
}

/** nock 14 throws when it has interceptors for the host and none matches, or when the network is forbidden. */
function isNoMatchError(error: unknown): boolean {
  return codeOf(error) === 'ERR_NOCK_NO_MATCH' || (error as Error | undefined)?.name === 'NetConnectNotAllowedError';
}

/** nock 15 gives a 501 when no interceptor matches. */
function isNoMatchResponse(response: CassetteResponse): boolean {
  return response.status === 501 && response.body.includes('"ERR_NOCK_NO_MATCH"');
}

async function ask(listeners: Method[], live: CassetteRequest): Promise<Verdict> {
  for (const listener of listeners) {
    const request = toFetchRequest(live);
    if (!request) break;
    let outcome: Response | undefined;
    const controller = {
      respondWith(response: Response): void {
        outcome = response;
      },
      errorWith(error: unknown): never {
        throw error;
      },
    };
    try {
      const event = Object.assign(new mainGlobal.Event('request'), { request, controller, requestId: '' });
      await listener(event);
      if (!outcome) continue;
      const response = await responseFromFetch(outcome);
      if (!isNoMatchResponse(response)) return { kind: 'reply', reply: { response }, why: 'answered by nock' };
    } catch (error) {
      if (!isNoMatchError(error)) return { kind: 'refuse', error: error as Error };
    }
  }
  return NEXT;
}

/** What asks nock about a request, or `undefined` if no nock could answer. */
export function nockAnswerer(): Answerer | undefined {
  const listeners = nockListeners();
  if (listeners.length === 0) return undefined;
  return {
    answer({ request, stage }) {
      if (isUpgrade(request) || stage === 'left') return NEXT;
      return stage === 'whole' ? ask(listeners, request) : WAIT;
    },
  };
}
