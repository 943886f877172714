// The mocks of other libraries, as one more answerer that is asked before any scope, on every transport.
import { type CassetteRequest, wireBody } from '../../message/message';
import { http } from '../../platform/builtins';
import type { Method } from '../../platform/patches';
import { mainGlobal } from '../../platform/realm';
import type { Exchange } from '../../exchange/exchange';
import { isUpgrade } from '../../exchange/messages';
import { type Answerer, NEXT, type Verdict, WAIT } from '../../scope/scope';
import { tripWire } from '../hooks/tripwires';
import { listenersBehind } from './agent';
import { ask } from './ask';
import { takeDeclined } from './declined';
import { listenersOf } from './emitters';
import { gateMocks } from './gate';
import { cutOffError, idleNockAmong, isNock14 } from './nock';

// A request in the terms of fetch, which are those of the mocking libraries.

/** fetch refuses these methods, but node:http sends them, and they can be mocked. */
const FORBIDDEN_METHODS = new Set(['TRACE', 'TRACK']);

function withMethod(request: Request, method: string): Request {
  const clone = request.clone.bind(request);
  return Object.defineProperties(request, {
    method: { value: method },
    clone: { value: () => withMethod(clone(), method) },
  });
}

/** A stream for a body that has not ended yet. */
function streamOf(body: Promise<Uint8Array>): ReadableStream {
  return new mainGlobal.ReadableStream({
    async start(controller) {
      controller.enqueue(await body);
      controller.close();
    },
  });
}

/** Gives `undefined` where fetch has no way to say the request, so that no library can have a mock for it. */
function toFetchRequest(request: CassetteRequest, bytes: Uint8Array | Promise<Uint8Array>): Request | undefined {
  const { method, uri } = request;
  const headers = [...request.headers].filter(([name]) => name.toLowerCase() !== 'expect');
  const content = 'then' in bytes ? streamOf(bytes) : bytes;
  const isEmpty = 'length' in bytes && bytes.length === 0;
  const body = isEmpty || method === 'GET' || method === 'HEAD' ? undefined : content;
  const isForbidden = FORBIDDEN_METHODS.has(method);
  const init = { method: isForbidden ? `X-${method}` : method, headers, body, duplex: 'half' };
  try {
    const made = new mainGlobal.Request(uri, init as RequestInit);
    return isForbidden ? withMethod(made, method) : made;
  } catch {
    return undefined;
  }
}

function sentBody(request: CassetteRequest): Uint8Array {
  return wireBody(request) ?? request.body;
}

/** The listeners of the libraries that are running. */
interface Libraries {
  listeners: Method[];
  /** Those that work on sockets, and take only the requests of the clients that they know. */
  onSockets: Set<Method>;
  observers: Method[];
}

/** What the libraries that work on sockets know a request of node:http by, and one of fetch. */
function initiators(): object[] {
  return [http.ClientRequest, globalThis.Request ?? mainGlobal.Request].map(({ prototype }) =>
    Object.create(prototype),
  );
}

/** Asks the libraries about one request. One that needs no body can answer while a slow upload goes on. */
class MockAnswerer implements Answerer {
  private hasAsked = false;
  private verdict = WAIT;
  private giveBody?: (body: Uint8Array) => void;

  constructor(
    private readonly libraries: Libraries,
    private readonly onVerdict: () => void,
  ) {}

  answer(exchange: Exchange): Verdict {
    const { request, stage } = exchange;
    const { libraries } = this;
    if (isUpgrade(request) || stage === 'left') return NEXT;
    if (stage === 'whole') this.giveBody?.(sentBody(request));
    if (this.hasAsked || stage === 'line') return this.verdict;
    libraries.listeners = libraries.listeners.filter((listener) => !this.hasDeclined(listener, exchange));
    if (libraries.listeners.length === 0) return NEXT;
    if (stage === 'head') return WAIT;
    this.hasAsked = true;
    const body = stage === 'whole' ? sentBody(request) : this.laterBody();
    void this.askEach(exchange, libraries.listeners, body).then((verdict) => {
      this.verdict = verdict;
      this.onVerdict();
    });
    return WAIT;
  }

  private hasDeclined(listener: Method, exchange: Exchange): boolean {
    const note = takeDeclined(listener, exchange.request);
    if (note?.refusal) exchange.forbiddenWith ??= { kind: 'refuse', error: note.refusal as Error };
    return note !== undefined;
  }

  private laterBody(): Promise<Uint8Array> {
    return new Promise((resolve) => {
      this.giveBody = resolve;
    });
  }

  /** Asks as if from each client in turn, until a library that works on sockets has taken the request for its own. */
  private async askEach(
    exchange: Exchange,
    listeners: Method[],
    body: Uint8Array | Promise<Uint8Array>,
  ): Promise<Verdict> {
    const { onSockets, observers } = this.libraries;
    let unasked = listeners;
    for (const initiator of initiators()) {
      let isSeenOnSockets = false;
      for (const listener of unasked) {
        const error = isNock14(listener) ? cutOffError() : undefined;
        if (error) return { kind: 'refuse', error };
        const request = toFetchRequest(exchange.request, body);
        if (!request) return NEXT;
        const onSeen = (): void => {
          isSeenOnSockets ||= onSockets.has(listener);
        };
        const verdict = await ask(listener, { request, initiator, observers, onSeen });
        if (verdict.kind === 'forbidden') exchange.forbiddenWith ??= verdict.refusal;
        else if (verdict !== NEXT) return verdict;
      }
      unasked = isSeenOnSockets ? [] : unasked.filter((listener) => onSockets.has(listener));
      if (unasked.length === 0) return NEXT;
    }
    const sign = `the library did not take ${exchange.describe()}, so its mocks would be skipped.`;
    return { kind: 'refuse', error: tripWire('nock and msw', sign) };
  }
}

/**
 * What asks the libraries about a request, or `undefined` if none could answer. It calls `onVerdict` once they have.
 * The library whose agent was taken off the request is asked even if it is not found.
 */
export function mockAnswerer(
  removedAgent: unknown,
  refusesForbidden: boolean | undefined,
  onVerdict: () => void,
): Answerer | undefined {
  const emitters = gateMocks();
  if (emitters.length === 0 && !removedAgent) return undefined;
  const above = emitters.filter((emitter) => !emitter.emitAsPromise);
  const isAgentsFound = listenersOf(above, 'request').length > 0;
  const unfound = isAgentsFound ? [] : listenersBehind(removedAgent);
  const found = listenersOf(emitters, 'request');
  // Asking holds a request back, and a nock with no mocks can only forbid.
  const idle = refusesForbidden ? undefined : idleNockAmong(found);
  const listeners = [...unfound, ...found.filter((listener) => listener !== idle)];
  if (listeners.length === 0) return undefined;
  const onSockets = new Set(
    listenersOf(
      emitters.filter((emitter) => emitter.emitAsPromise),
      'request',
    ),
  );
  const observers = listenersOf(emitters, 'response');
  return new MockAnswerer({ listeners, onSockets, observers }, onVerdict);
}
