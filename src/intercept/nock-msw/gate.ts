// Stands between each mocking library and its own transport, so that it can't refuse a scope's request for want of a
// mock. What it does not answer goes on to the hooks.
import { areHooksIn, type Method, onRemoval, patchMethod, type Wrap } from '../../platform/patches';
import { mainGlobal } from '../../platform/realm';
import { tellIfUntested } from '../../project/versions';
import { currentScope, ownersOf } from '../../scope/ownership';
import type { Scope } from '../../scope/scope';
import { isNoMatchError, noteDeclined } from './declined';
import { type Emitter, mockEmitters } from './emitters';
import { isNock14 } from './nock';

/** What a listener decides a request with. */
interface Controller {
  respondWith(response: Response): void;
  errorWith(error: unknown): void;
}

interface RequestEvent {
  request: Request;
  controller?: Controller;
}

const gated = new Set<Emitter>();
let gatedList: Emitter[] | undefined;

/** Lets a listener answer in its own way, so that its streams and events stay as they are. */
async function offer(listener: Method, emitter: Emitter, event: RequestEvent, owner: Scope): Promise<void> {
  let hasAnswered = false;
  let refusal: unknown;
  const controller: Controller = {
    respondWith(response) {
      hasAnswered = true;
      event.controller?.respondWith(response);
    },
    errorWith(error) {
      if (isNoMatchError(error)) {
        refusal = error;
        return;
      }
      hasAnswered = true;
      event.controller?.errorWith(error);
    },
  };
  try {
    await listener.call(emitter, { ...event, controller });
  } catch (error) {
    if (!isNoMatchError(error)) throw error;
    refusal = error;
  }
  if (!hasAnswered) noteDeclined(listener, { request: event.request, owner, refusal });
}

function guarded(listener: Method): Method {
  return async function (this: Emitter, event: RequestEvent) {
    const [owner] = ownersOf(event.request.url);
    if (!owner) return listener.call(this, event);
    // nock is asked from the hooks alone, so that its replies and errors reach fetch as a server's would.
    if (isNock14(listener)) return;
    await offer(listener, this, event, owner);
  };
}

/** For a library that wraps the clients, and so hears of a request before the hooks. */
const gateAbove: Wrap = (listeners) =>
  function (this: Emitter, event: string) {
    const all: Method[] = listeners.call(this, event);
    return event === 'request' ? all.map(guarded) : all;
  };

/** For a library that wraps sockets, and so hears of a request after the hooks have asked it. */
const gateBelow: Wrap = (emit) =>
  function (this: Emitter, event: Event) {
    const isHidden = event.type === 'request' && currentScope() !== undefined;
    return isHidden ? Promise.resolve([]) : emit.call(this, event);
  };

function gate(emitter: Emitter): void {
  if (gated.has(emitter)) return;
  gated.add(emitter);
  for (const name of ['nock', 'msw'] as const) tellIfUntested(name);
  if (emitter.emitAsPromise) patchMethod(emitter, 'emitAsPromise', gateBelow);
  else patchMethod(emitter, 'listeners', gateAbove);
}

/** Gates any library that has started since the last call, and gives the emitters of them all. */
export function gateMocks(): Emitter[] {
  if (!areHooksIn()) return [];
  const emitters = mockEmitters();
  if (emitters !== gatedList) emitters.forEach(gate);
  gatedList = emitters;
  return emitters;
}

/**
 * A library may start while the hooks are in, and its fetch runs before any of them. It listens to a request's signal
 * just before it calls its listeners, which is the last moment to gate it.
 */
const gatingFirst: Wrap = (addEventListener) =>
  function (this: AbortSignal, ...args: unknown[]) {
    gateMocks();
    return addEventListener.apply(this, args);
  };

export function hookMocks(): void {
  patchMethod(mainGlobal.AbortSignal.prototype, 'addEventListener', gatingFirst);
  onRemoval(() => {
    gatedList = undefined;
    gated.clear();
  });
}
