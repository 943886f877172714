// grpc-js resolves a name and connects before it sends anything, so a call is taken where its channel makes it.
import { override, patchMethod, type Wrap } from '../../platform/patches';
import { type Call, isCall } from './internals';
import { noteWanted, reportState, watchState } from './readiness';
import { GrpcTransport } from './transport';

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

/** Hooks a class of channels, given its prototype. */
export function hookChannels(prototype: object): void {
  if (!Object.keys(WRAPS).every((name) => name in prototype)) return;
  for (const [name, wrap] of Object.entries(WRAPS)) patchMethod(prototype, name, wrap);
}
