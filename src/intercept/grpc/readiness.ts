// A client may wait for its channel before it calls. Where calls may be replayed, the channel is ready unconnected.
import { nextTurn } from '../../platform/clock';
import type { Wrap } from '../../platform/patches';
import { needsConnection } from '../http2/negotiate';
import { type Channel, STATES } from './internals';
import { originOn } from './target';

/** The channels that would have connected by now. */
const wanted = new WeakSet<Channel>();

/** Notes that a channel has been given a reason to connect. */
export function noteWanted(channel: Channel): void {
  wanted.add(channel);
}

/** Wraps a channel's `getConnectivityState`. */
export const reportState: Wrap = (getState) =>
  function (this: Channel, tryToConnect: boolean) {
    const state: number = getState.call(this, false);
    if (state === STATES.shutdown || needsConnection(originOn(this))) return getState.call(this, tryToConnect);
    if (wanted.has(this)) return STATES.ready;
    if (tryToConnect) noteWanted(this);
    return state;
  };

/** Wraps a channel's `watchConnectivityState`. */
export const watchState: Wrap = (watch) =>
  function (this: Channel, known: number, deadline: unknown, callback: () => void) {
    const isUnconnected = wanted.has(this) && !needsConnection(originOn(this));
    const hasBecomeReady = isUnconnected && known !== STATES.ready && this.getConnectivityState(false) === STATES.ready;
    if (hasBecomeReady) nextTurn(callback);
    else watch.call(this, known, deadline, callback);
  };
