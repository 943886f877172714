// What is peculiar to nock 14. A listener that is not recognised as its own is treated like any other library's.
import { CassetteError } from '../../errors';
import { http } from '../../platform/builtins';
import type { Method } from '../../platform/patches';
import { loadedModules } from '../hooks/loaded';

const loadedCopies = loadedModules<{ activeMocks?: () => string[] }>(/[/\\]lib[/\\]intercept\.js$/);
const recognised = new WeakMap<Method, boolean>();
const mockLists = new WeakMap<Method, (() => string[]) | undefined>();

/** Whether a listener is nock 14's, which names the error of `disableNetConnect()`. */
export function isNock14(listener: Method): boolean {
  if (!recognised.has(listener)) recognised.set(listener, String(listener).includes('NetConnectNotAllowedError'));
  return recognised.get(listener)!;
}

function hasNoMocks(listener: Method): boolean {
  if (!mockLists.has(listener)) {
    const copies = loadedCopies();
    mockLists.set(listener, copies.length === 1 ? copies[0]?.activeMocks : undefined);
  }
  return mockLists.get(listener)?.().length === 0;
}

/** The listener of a lone nock 14 that is known to have no interceptors. */
export function idleNockAmong(listeners: Method[]): Method | undefined {
  const nocks = listeners.filter(isNock14);
  return nocks.length === 1 && hasNoMocks(nocks[0]!) ? nocks[0] : undefined;
}

/**
 * nock 14 plays its interceptors through a subclass of `ClientRequest`. A library that started before it puts Node's
 * class back when it stops, and nock would then send what it means to mock. Gives an error if that has happened.
 */
export function cutOffError(): Error | undefined {
  const isNodesOwn = Object.getPrototypeOf(http.ClientRequest.prototype) === http.OutgoingMessage.prototype;
  if (!isNodesOwn) return undefined;
  return new CassetteError(
    'ERR_CASSETTE_ESCAPED',
    'nock no longer hears of requests, so its interceptors would not answer. It started while another library, ' +
      'such as msw, was running, and that has since stopped. Import nock before that library starts.',
  );
}
