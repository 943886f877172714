// For a child whose Node is too old for this package. It runs as it would until it makes a request, which ends it.
// This file imports nothing, and keeps to syntax that such a Node knows.
import type { Method } from '../platform/patches';

const LOOPBACK = /^(?:localhost|127(?:\.\d+){3}|\[?::1]?)$/;
const { isForOutside } = JSON.parse(process.env.CASSETTE_DECK_TICKET || '{}');

function refuse(host: string): void {
  if (isForOutside && LOOPBACK.test(host)) return;
  const message =
    `[cassette-deck] A child process on Node ${process.versions.node} made a request to ${host}, which can't be ` +
    'recorded or replayed. Run it on Node 20.19 or later, or start it inside withoutCassette.\n';
  module.require('fs').writeSync(2, message);
  process.exit(1);
}

function guard(owner: Record<string, Method>, name: string, hostOf: (self: never, target: never) => string): void {
  const send = owner[name];
  if (!send) return;
  owner[name] = function (this: never, ...args: never[]) {
    refuse(hostOf(this, args[0]!));
    return send.apply(this, args);
  };
}

const hostIn = (_: unknown, target: { url?: string }): string => new URL(target.url || String(target)).hostname;

guard(module.require('http').ClientRequest.prototype, 'onSocket', (request: { host: string }) => request.host);
guard(module.require('http2'), 'connect', hostIn);
guard(global as never, 'fetch', hostIn);
