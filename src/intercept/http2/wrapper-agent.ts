// got's HTTP/2 agent, from http2-wrapper, queues callers while it connects, and then sends all their requests in the
// context of the first. Each must be sent in its own caller's, or it would go to another test's cassette.
import { type Method, override, patchMethod, type Wrap } from '../../platform/patches';
import { currentFrame, runInFrame } from '../../scope/ownership';

const bound = new WeakSet<object>();

const keepFrames: Wrap = (getSession) =>
  function (this: object, origin: unknown, options: unknown, callers?: { resolve: Method }[]) {
    const frame = currentFrame();
    const newCallers = Array.isArray(callers) ? callers.filter((caller) => !bound.has(caller)) : [];
    for (const caller of newCallers) {
      const { resolve } = caller;
      bound.add(caller);
      override(caller, { resolve: (session: unknown) => runInFrame(frame, () => resolve(session)) });
    }
    return getSession.call(this, origin, options, callers);
  };

/** Hooks the class of such an agent, given an agent or the class's prototype. */
export function noticeWrapperAgent(agent: object | undefined): void {
  let holder = agent;
  while (holder && !Object.hasOwn(holder, 'getSession')) holder = Object.getPrototypeOf(holder);
  if (holder && 'normalizeOptions' in holder) patchMethod(holder, 'getSession', keepFrames);
}
