// A library that wraps fetch or XMLHttpRequest hears of a request before the hooks do. It must not hear of it twice:
// it would count it twice, and msw would mock a request that its `bypass` had let by.
import { codeOf } from '../../errors';
import type { CassetteResponse } from '../../message/message';
import { type CassetteRequest } from '../../message/message';
import type { Method } from '../../platform/patches';
import type { Scope } from '../../scope/scope';

// How each library says that it has no mock for a request, when it is set to keep such requests off the network.

/** nock throws when no interceptor of a host matches or the network is forbidden, and msw for an unhandled request. */
export function isNoMatchError(error: unknown): boolean {
  const { name, message } = (error ?? {}) as Partial<Error>;
  if (name === 'InternalError') return /"onUnhandled(?:Request|Frame)"/.test(String(message));
  return name === 'NetConnectNotAllowedError' || codeOf(error) === 'ERR_NOCK_NO_MATCH';
}

/** nock 15 gives a 501 when no interceptor matches. */
export function isNoMatchResponse(response: CassetteResponse): boolean {
  return response.status === 501 && response.body.includes('"ERR_NOCK_NO_MATCH"');
}

export interface Declined {
  /** What the library would have refused it with, if it forbids the network. */
  refusal?: unknown;
  request: Request;
  owner: Scope;
}

/** fetch adds the first to every request, and the interceptor of XMLHttpRequest the second. */
const MARKS = ['sec-fetch-mode', 'x-interceptors-internal-request-id'];

const declined = new WeakMap<Method, Declined[]>();

function isOnItsWay({ request, owner }: Declined): boolean {
  return owner.isOpen && !request.signal.aborted;
}

function isSame(seen: Request, sent: CassetteRequest): boolean {
  if (seen.method !== sent.method || !URL.canParse(sent.uri)) return false;
  return seen.url.split('#')[0] === new URL(sent.uri).href;
}

/** Notes that a listener has let a request by, which is now on its way to the hooks. */
export function noteDeclined(listener: Method, note: Declined): void {
  const others = declined.get(listener)?.filter(isOnItsWay) ?? [];
  declined.set(listener, [...others, note]);
}

/** The note of this request, if a listener has let it by already. Each note counts once. */
export function takeDeclined(listener: Method, sent: CassetteRequest): Declined | undefined {
  const notes = declined.get(listener);
  if (!notes || !MARKS.some((name) => sent.headers.has(name))) return undefined;
  const position = notes.findIndex((note) => isOnItsWay(note) && isSame(note.request, sent));
  return position >= 0 ? notes.splice(position, 1)[0] : undefined;
}
