// Tracers learn of requests from undici's diagnostics channels. undici never sees a dispatch that does not go live,
// so this publishes what it would have.
import type { Socket } from 'node:net';
import type { HeaderList } from '../../message/headers';
import { channel } from '../../platform/builtins';
import { rawHeaders } from '../client-values';
import { MemorySocket } from '../http/memory-socket';
import type { DispatchOptions } from './internals';

const CHANNELS = {
  create: channel('undici:request:create'),
  sendHeaders: channel('undici:client:sendHeaders'),
  bodyChunkSent: channel('undici:request:bodyChunkSent'),
  bodySent: channel('undici:request:bodySent'),
  headers: channel('undici:request:headers'),
  bodyChunkReceived: channel('undici:request:bodyChunkReceived'),
  trailers: channel('undici:request:trailers'),
  error: channel('undici:request:error'),
};

/** What subscribers are given as the request. */
export class PublishedRequest {
  readonly origin: string;
  readonly method: string;
  readonly body: unknown;
  readonly headers: string[] = [];
  host: string | null = null;
  contentLength: number | null = null;
  contentType: string | null = null;
  completed = false;
  aborted = false;

  constructor(
    url: URL,
    readonly path: string,
    { method, body }: DispatchOptions,
    { raw }: HeaderList,
  ) {
    this.origin = url.origin;
    this.method = method;
    this.body = body ?? null;
    for (let at = 0; at < raw.length; at += 2) this.addHeader(raw[at]!, raw[at + 1]!);
  }

  /** As in undici, the host and the length are kept apart from the other headers. */
  addHeader(name: string, value: string): this {
    const key = name.toLowerCase();
    if (key === 'host') this.host = value;
    else if (key === 'content-length') this.contentLength = Number(value);
    else this.headers.push(name, value);
    if (key === 'content-type') this.contentType ??= value;
    return this;
  }
}

/** The message of `sendHeaders`. Its parts are made only for a subscriber that reads them. */
class SentHead {
  readonly #url: URL;
  #socket?: Socket;

  constructor(
    readonly request: PublishedRequest,
    url: URL,
  ) {
    this.#url = url;
  }

  get headers(): string {
    const { method, path, host, headers } = this.request;
    let head = `${method} ${path} HTTP/1.1\r\nhost: ${host ?? this.#url.host}\r\nconnection: keep-alive\r\n`;
    for (let at = 0; at < headers.length; at += 2) head += `${headers[at]}: ${headers[at + 1]}\r\n`;
    return head;
  }

  get socket(): Socket {
    this.#socket ??= openSocketTo(this.#url);
    return this.#socket;
  }
}

function openSocketTo(url: URL): Socket {
  const isSecure = url.protocol === 'https:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || (isSecure ? 443 : 80));
  const socket = new MemorySocket({ host, port, isSecure, isUnix: false });
  socket.open();
  return socket;
}

/** Publishes the course of one dispatch. Until `create`, it may yet go live, and nothing is published. */
export class Diagnostics {
  private readonly request: PublishedRequest;
  private isCreated = false;
  private isSending = false;
  /** The chunks of the body that were taken before there was an answer. */
  private readonly taken: Uint8Array[] = [];
  private isBodyTaken = false;

  constructor(
    private readonly url: URL,
    path: string,
    options: DispatchOptions,
    headers: HeaderList,
  ) {
    this.request = new PublishedRequest(url, path, options, headers);
  }

  /** The dispatch will not go live. */
  create(): void {
    if (this.isCreated) return;
    this.isCreated = true;
    CHANNELS.create.publish({ request: this.request });
  }

  /** The request has its connection. */
  send(): void {
    this.isSending = true;
    CHANNELS.sendHeaders.publish(new SentHead(this.request, this.url));
    for (const chunk of this.taken.splice(0)) this.sent(chunk);
    if (this.isBodyTaken) this.sent();
  }

  /** A chunk of the request's body has been taken or, with none, all of it. */
  sent(chunk?: Uint8Array): void {
    const { request } = this;
    if (!chunk) {
      this.isBodyTaken = true;
      if (this.isSending) CHANNELS.bodySent.publish({ request });
    } else if (this.isSending) {
      CHANNELS.bodyChunkSent.publish({ request, chunk });
    } else if (CHANNELS.bodyChunkSent.hasSubscribers) {
      this.taken.push(chunk);
    }
  }

  head(statusCode: number, statusText: string, headers: HeaderList): void {
    if (!CHANNELS.headers.hasSubscribers) return;
    const response = { statusCode, headers: rawHeaders(headers), statusText };
    CHANNELS.headers.publish({ request: this.request, response });
  }

  data(chunk: Buffer): void {
    CHANNELS.bodyChunkReceived.publish({ request: this.request, chunk });
  }

  end(trailers: HeaderList | undefined): void {
    this.request.completed = true;
    CHANNELS.trailers.publish({ request: this.request, trailers: rawHeaders(trailers) });
  }

  fail(error: unknown): void {
    this.create();
    CHANNELS.error.publish({ request: this.request, error });
    this.request.aborted = true;
  }
}
