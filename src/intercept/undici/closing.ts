// A dispatcher knows nothing of a dispatch that has not gone live, so its `close` and `destroy` are told of them.
import type { Wrap } from '../../platform/patches';
import { Unsent } from '../unsent';
import { GIVING_UP, undiciError } from './errors';
import type { Dispatcher } from './internals';
import type { Receiver } from './receiver';

const held = new WeakMap<Dispatcher, Unsent<Receiver>>();

/** Notes a dispatch that the dispatcher has not been given. */
export function hold(dispatcher: Dispatcher, receiver: Receiver): void {
  if (!held.has(dispatcher)) held.set(dispatcher, new Unsent());
  held.get(dispatcher)!.requests.add(receiver);
}

/** That dispatch is over, or has gone live. */
export function release(dispatcher: Dispatcher, receiver: Receiver): void {
  held.get(dispatcher)?.release(receiver);
}

/** Without a callback, undici's `close` makes a promise and calls itself with one. */
export const closeAfterHeld: Wrap = (close) =>
  function (this: Dispatcher, callback?: unknown) {
    const closeNow = (): unknown => close.call(this, callback);
    if (typeof callback !== 'function') return closeNow();
    const isDeferred = held.get(this)?.defers(closeNow);
    return isDeferred ? undefined : closeNow();
  };

/** Fails the held dispatches first. */
export const destroyHeld: Wrap = (destroy) =>
  function (this: Dispatcher, ...args: unknown[]) {
    const error = typeof args[0] === 'function' ? undefined : args[0];
    const receivers = held.get(this)?.requests ?? [];
    for (const receiver of [...receivers]) receiver.abort(error ?? undiciError(GIVING_UP.destroyed));
    return destroy.apply(this, args);
  };
