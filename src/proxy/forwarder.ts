// A request from another program is made again by node:http, as the cassette's own. Matching, redaction and modes
// then work as for any other.
import type { ClientRequest, IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { CassetteError, codeOf, messageOf } from '../errors';
import { failedStep, failureOf } from '../message/failure';
import { http, https } from '../platform/builtins';
import { notifyOnce } from '../platform/notices';
import { type Frame, liveFrame, runInFrame, withoutCassette } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { Agents } from './agents';
import { takeAlreadyRecorded } from './already-recorded';
import { byName, endToEnd, type Header, inPairs, inWritableOrder, omitting, sendHead } from './headers';
import { type Origin, formatOrigin, type Target } from './origin';
import { sendRefusal } from './refusal';
import { cutShort, joinSockets, relayReply, relayUpgrade } from './relay';
import { serverName } from './upstream-connection';

/** The most bytes in the head of a request or a reply. Other programs allow more than Node does. */
export const MAX_HEAD_BYTES: number = 256 * 1024;

export interface Route extends Target {
  /** It goes live, whatever the cassette would do, with these headers added. */
  liveWith?: Header[];
  editRequestHeader?(header: Header): Header;
  editReplyHeader?(header: Header): Header;
}

/** The text of the 502 for an error. */
function explain(error: unknown, origin: Origin): string {
  if (error instanceof CassetteError) return error.message;
  const isUntrusted = failedStep(failureOf(error)) === 'handshake';
  const fix = isUntrusted
    ? '\nTo trust a private authority, set NODE_EXTRA_CA_CERTS for cassette-deck, and record again.'
    : '';
  return `The request to ${formatOrigin(origin)} failed: ${messageOf(error) || codeOf(error)}${fix}`;
}

function headersToSend(incoming: IncomingMessage, route: Route, isUpgrade: boolean): Header[] {
  const { upgrade, 'transfer-encoding': codings } = incoming.headers;
  // The client has had its 100 from our server.
  const kept = omitting(endToEnd(incoming), 'expect');
  const headers = route.editRequestHeader ? kept.map(route.editRequestHeader) : kept;
  if (route.liveWith) headers.push(...route.liveWith);
  if (isUpgrade) headers.push(['Connection', 'Upgrade'], ['Upgrade', upgrade!]);
  if (codings === undefined) return omitting(headers, 'trailer');
  return [...headers, ['Transfer-Encoding', codings]];
}

function sendBody(incoming: IncomingMessage, outgoing: ClientRequest): void {
  incoming.on('end', () => outgoing.addTrailers(inPairs(incoming.rawTrailers)));
  incoming.pipe(outgoing);
  // What is left of an upload that nobody wants stands before the connection's next request.
  outgoing.on('close', () => incoming.unpipe(outgoing).resume());
  // A client may wait for the reply before it sends any of a stream.
  if ('transfer-encoding' in incoming.headers) sendHead(outgoing);
}

function hasBody({ headers }: IncomingMessage): boolean {
  return 'transfer-encoding' in headers || 'content-length' in headers;
}

/** Whether a proxy made this reply itself. RFC 9209 has a header for that, and Squid has an older one. */
function isProxysOwn({ statusCode, headers }: IncomingMessage): boolean {
  return statusCode === 407 || 'x-squid-error' in headers || /;\s*error=/.test(String(headers['proxy-status']));
}

/** Makes requests as a scope's own, and passes their replies back. */
export class Forwarder {
  private readonly frame: Frame;
  private readonly agents = new Agents(() => this.failForUpstream());

  /** `onFailure` is told the text of each 502. */
  constructor(
    private readonly scope: Scope,
    private readonly onFailure?: (message: string) => void,
  ) {
    this.frame = { scopes: [scope] };
  }

  /** Answers a request. A miss, or a server that can't be reached, is a 502. */
  forward(incoming: IncomingMessage, response: ServerResponse, route: Route, isUpgrade: boolean): void {
    const goesLive = route.liveWith || takeAlreadyRecorded(this.scope, this.frame, incoming, route);
    const frame = goesLive ? liveFrame() : this.frame;
    try {
      runInFrame(frame, () => this.exchange(incoming, response, route, isUpgrade));
    } catch (error) {
      this.fail(response, route, error);
    }
  }

  /** Joins a client's connection to `origin`, unread. */
  tunnel(client: Socket, origin: Origin): void {
    withoutCassette(() => this.agents.connectRaw(origin)).then(
      (server) => (client.destroyed ? server.destroy() : joinSockets(client, server)),
      () => client.destroy(),
    );
  }

  close(): void {
    this.agents.close();
  }

  private exchange(incoming: IncomingMessage, response: ServerResponse, route: Route, isUpgrade: boolean): void {
    const outgoing = this.open(incoming, route, isUpgrade);
    const abandon = (): void => {
      if (!response.writableEnded) outgoing.destroy();
    };
    response.on('close', abandon);
    outgoing.on('error', (error) => this.fail(response, route, error));
    outgoing.on('response', (reply) => this.relay(reply, response, route));
    if (isUpgrade) {
      outgoing.on('upgrade', (reply, server, early) => {
        response.off('close', abandon);
        relayUpgrade(reply, server, early, incoming.socket);
      });
    }
    if (hasBody(incoming) && !isUpgrade) sendBody(incoming, outgoing);
    else outgoing.end();
  }

  private open(incoming: IncomingMessage, route: Route, isUpgrade: boolean): ClientRequest {
    const { origin, path } = route;
    const client = origin.isSecure ? https() : http;
    return client.request({
      method: incoming.method,
      host: origin.hostname,
      port: origin.port,
      path,
      servername: serverName(origin),
      agent: this.agents.agentFor(origin, isUpgrade),
      maxHeaderSize: MAX_HEAD_BYTES,
      headers: byName(inWritableOrder(headersToSend(incoming, route, isUpgrade))),
    });
  }

  /** What the network's own proxy says is no answer of the server's, and must not be saved as one. */
  private failForUpstream(): void {
    if (!this.scope.records) return;
    this.scope.withhold?.('discarded');
    notifyOnce(
      `upstream ${this.scope.label}`,
      `${this.scope.label} is not saved, since your network's proxy refused a request. Check HTTPS_PROXY and HTTP_PROXY.`,
    );
  }

  private relay(reply: IncomingMessage, response: ServerResponse, route: Route): void {
    if (isProxysOwn(reply) && this.agents.isProxied(route.origin)) this.failForUpstream();
    const kept = endToEnd(reply);
    try {
      relayReply(reply, route.editReplyHeader ? kept.map(route.editReplyHeader) : kept, response);
    } catch (error) {
      // Node reads some heads that it refuses to write.
      reply.destroy();
      this.fail(response, route, error);
    }
  }

  private fail(response: ServerResponse, { origin }: Route, error: unknown): void {
    if (response.destroyed || response.writableEnded) return;
    if (response.headersSent) return cutShort(response);
    const message = explain(error, origin);
    this.onFailure?.(message);
    sendRefusal(response, { status: 502, message });
  }
}
