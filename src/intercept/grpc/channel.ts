// grpc-js resolves a name and connects before it sends anything, so a call is taken where its channel makes it.
import { nextTurn } from '../../platform/clock';
import { override, patchMethod, type Wrap } from '../../platform/patches';
import { needsConnection } from '../http2/negotiate';
import { type Call, type Channel, isCall, originOn, STATES } from './internals';
import { GrpcTransport } from './transport';

// A client may wait for its channel before it calls. Where calls may be replayed, the channel is ready unconnected.

/** The channels that would have connected by now. */
const wanted = new WeakSet<Channel>();

/** Notes that a channel has been given a reason to connect. */
function noteWanted(channel: Channel): void {
  wanted.add(channel);
}

/** Wraps a channel's `getConnectivityState`. */
const reportState: Wrap = (getState) =>
  function (this: Channel, tryToConnect: boolean) {
    const state: number = getState.call(this, false);
    if (state === STATES.shutdown || needsConnection(originOn(this))) return getState.call(this, tryToConnect);
    if (wanted.has(this)) return STATES.ready;
    if (tryToConnect) noteWanted(this);
    return state;
  };

/** Wraps a channel's `watchConnectivityState`. */
const watchState: Wrap = (watch) =>
  function (this: Channel, known: number, deadline: unknown, callback: () => void) {
    const isUnconnected = wanted.has(this) && !needsConnection(originOn(this));
    const hasBecomeReady = isUnconnected && known !== STATES.ready && this.getConnectivityState(false) === STATES.ready;
    if (hasBecomeReady) nextTurn(callback);
    else watch.call(this, known, deadline, callback);
  };

const WRAPS: Record<string, Wrap> = {
  createCall: (createCall) =>
    function (this: unknown, ...args: unknown[]) {
      const call: unknown = createCall.apply(this, args);
      if (isCall(call)) takeCall(call);
      return call;
    },
  getConnectivityState: reportState,
  watchConnectivityState: watchState,
};

const taken = new WeakSet<Call>();

/** Has a call routed when it starts. */
export function takeCall(call: Call): void {
  if (taken.has(call)) return;
  taken.add(call);
  noteWanted(call.channel);
  const { start } = call;
  override(call, { start: (metadata, listener) => new GrpcTransport(call, start, metadata, listener).start() });
}

export function hookChannels(prototype: object): void {
  if (!Object.keys(WRAPS).every((name) => name in prototype)) return;
  for (const [name, wrap] of Object.entries(WRAPS)) patchMethod(prototype, name, wrap);
}
