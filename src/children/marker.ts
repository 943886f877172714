// The test's side of marked requests.
import type { ClientRequest } from 'node:http';
import { isLoopback } from '../message/uri';
import { http } from '../platform/builtins';
import { existsSync } from '../platform/fs';
import { listen, patchMethod, type Wrap } from '../platform/patches';
import { currentScope } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { issueTicket } from './channel';
import { HEADER, receiptFor } from './marked-requests';
import type { Ticket } from './protocol';

const markers = new WeakMap<Scope, Marker>();

function headersFor(origin: string): [name: string, value: string][] {
  const scope = currentScope();
  return (scope && markers.get(scope)?.headersFor(origin)) ?? [];
}

function markUndicis({
  request,
}: {
  request: { origin: unknown; addHeader(name: string, value: string): void };
}): void {
  for (const header of headersFor(String(request.origin))) request.addHeader(...header);
}

const markingHead: Wrap = (writeHead) =>
  function (this: ClientRequest) {
    for (const header of headersFor(`${this.protocol}//${this.getHeader('host')}`)) this.setHeader(...header);
    return writeHead.call(this);
  };

/** Marks the requests of one test to its app: those that its own code sends, and those that a proxy asks about. */
export class Marker {
  private readonly ticket: Ticket;
  private readonly origins: string[];
  private marked?: string;

  /** It is made in the frame that the app's requests are to be made in. */
  constructor(scope: Scope, origins: string[]) {
    this.ticket = issueTicket(scope);
    this.origins = origins.filter((origin) => isLoopback(origin));
    markers.set(scope, this);
    listen('undici:request:create', markUndicis);
    patchMethod(http.ClientRequest.prototype, '_implicitHeader', markingHead);
  }

  /** An origin that was sent the mark, if no app has taken that. */
  get originWithoutHook(): string | undefined {
    return existsSync(receiptFor(this.ticket)) ? undefined : this.marked;
  }

  /** What to add to a request for `origin`. Only an app on this machine is sent anything. */
  headersFor(origin: string): [name: string, value: string][] {
    if (!this.origins.includes(origin)) return [];
    this.marked = origin;
    return [[HEADER, Buffer.from(JSON.stringify(this.ticket)).toString('base64url')]];
  }
}
