// A dispatcher knows nothing of a dispatch that has not gone live, so its `close` and `destroy` are told of them.
import { nextTurn } from '../../platform/clock';
import type { Wrap } from '../patches';
import { GIVING_UP, undiciError } from './errors';
import type { Dispatcher } from './internals';
import type { Receiver } from './receiver';

interface Held {
  receivers: Set<Receiver>;
  /** The calls of `close` that are waiting for them. */
  closings: (() => void)[];
}

const held = new WeakMap<Dispatcher, Held>();

/** Notes a dispatch that the dispatcher has not been given. */
export function hold(dispatcher: Dispatcher, receiver: Receiver): void {
  if (!held.get(dispatcher)?.receivers.add(receiver)) held.set(dispatcher, { receivers: new Set([receiver]), closings: [] });
}

/** That dispatch is over, or has gone live. */
export function release(dispatcher: Dispatcher, receiver: Receiver): void {
  const state = held.get(dispatcher);
  if (state?.receivers.delete(receiver) && state.receivers.size === 0) for (const close of state.closings.splice(0)) nextTurn(close);
}

/** Without a callback, undici's `close` makes a promise and calls itself with one. */
export const closeAfterHeld: Wrap = (close) => function (this: Dispatcher, callback?: unknown) {
  const state = held.get(this);
  if (typeof callback !== 'function' || !state?.receivers.size) return close.call(this, callback);
  return void state.closings.push(() => close.call(this, callback));
};

/** Fails the held dispatches first. */
export const destroyHeld: Wrap = (destroy) => function (this: Dispatcher, ...args: unknown[]) {
  const error = typeof args[0] === 'function' ? undefined : args[0];
  for (const receiver of [...held.get(this)?.receivers ?? []]) receiver.abort(error ?? undiciError(GIVING_UP.destroyed));
  return destroy.apply(this, args);
};
