// A live WebSocket runs over its client's own socket. This file only listens.
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { CassetteError, codeOf } from '../../errors';
import { ABANDONED, CLOSED, type Failure, failureOf } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { asksForWebSocket, type SocketMessage } from '../../message/socket-message';
import { type Method, override } from '../../platform/patches';
import type { Capture } from '../../exchange/capture';
import { tooLargeError, upgradeError } from '../../exchange/messages';
import { thisMoment } from '../../exchange/moments';
import type { RoutedExchange } from '../../exchange/routed-exchange';
import { bytesOf } from '../client-values';
import { emitInFrame } from '../hooks/in-process';
import { hookError } from '../hooks/tripwires';
import { muteSocket } from '../mute';
import { type FrameListener, FrameReader } from './frames';

/** Tells a capture what both sides of an upgraded socket send. */
export class LiveSocket {
  private readonly readers: Record<SocketMessage['from'], FrameReader>;
  /** Undoing compression takes time, so what happens meanwhile waits its turn, to keep the order. */
  private backlog: (() => void)[] = [];
  private next = 0;
  private isReading = false;
  private moment = thisMoment();
  private hasServerClosed = false;
  private hasHeardServer = false;
  private unmute?: () => void;
  /** How the connection ended, by the first sign of its end. */
  private ending?: Failure;

  /** `head` is what came after the response's head, if the client is given that apart from the socket. */
  constructor(
    exchange: RoutedExchange,
    private readonly capture: Capture,
    headers: HeaderList,
    private readonly socket: Duplex,
    head?: Buffer,
  ) {
    const listener: FrameListener = {
      onMessage: (message) => {
        this.hasServerClosed ||= message.kind === 'close' && message.from === 'server';
        capture.message(message, this.moment);
        if (message.kind === 'close') this.unmute?.();
        else if (this.unmute) this.cut();
      },
      onError: (error) => {
        const isTooLarge = codeOf(error)?.startsWith('WS_ERR_UNSUPPORTED_');
        exchange.fail(isTooLarge ? tooLargeError(exchange.describe()) : brokenFramesError(exchange, error));
      },
    };
    this.readers = {
      client: new FrameReader('client', headers, listener),
      server: new FrameReader('server', headers, listener),
    };
    capture.openConversation();
    if (head) this.hear('server', head);
    const buffered: Buffer | null = socket.readableLength > 0 ? socket.read() : null;
    if (buffered) socket.unshift(buffered);
    this.hear('server', buffered);
    this.watch();
    this.failIfUnheard(exchange);
    // What the client does on a message belongs to the scope that opened the socket.
    emitInFrame(socket, exchange.frame);
  }

  /** Drops the connection. */
  cut(): void {
    this.socket.destroy();
  }

  /** Keeps the server's messages from the client, until that closes. Any other message of its drops the connection. */
  mute(): void {
    this.unmute = muteSocket(this.socket);
  }

  /** A socket counts the bytes that it reads, whether or not they come through `push`. */
  private failIfUnheard(exchange: RoutedExchange): void {
    const bytesRead = (): number => (this.socket as Socket).bytesRead ?? 0;
    const atStart = bytesRead();
    this.socket.once('close', () => {
      const isUnheard = bytesRead() > atStart && !this.hasHeardServer;
      if (isUnheard) exchange.fail(hookError('WebSockets', 'a socket has read frames that were not heard.'));
    });
  }

  private watch(): void {
    const { socket } = this;
    const { push, write, end, destroy } = socket as unknown as Record<string, Method>;
    override(socket, {
      push: (chunk: Buffer | null, ...rest: unknown[]) => {
        this.hasHeardServer ||= Boolean(chunk);
        if (chunk) this.hear('server', chunk);
        else this.ending ??= CLOSED;
        return push!.call(socket, chunk, ...rest);
      },
      write: (chunk: unknown, ...rest: unknown[]) => {
        if (socket.writable) this.hear('client', bytesOf(chunk, rest[0]));
        return write!.call(socket, chunk, ...rest);
      },
      end: (...args: unknown[]) => {
        if (socket.writable) this.hear('client', bytesOf(args[0], args[1]));
        this.ending ??= ABANDONED;
        return end!.apply(socket, args);
      },
      destroy: (error?: Error, ...rest: unknown[]) => {
        const isTheNetworks = (error as NodeJS.ErrnoException | undefined)?.syscall !== undefined;
        this.ending ??= isTheNetworks ? failureOf(error) : ABANDONED;
        return destroy!.call(socket, error, ...rest);
      },
    });
    socket.once('close', () => this.inTurn(() => this.finish()));
  }

  private hear(from: SocketMessage['from'], bytes: Uint8Array | null | undefined): void {
    if (!bytes?.length || (this.capture.isDone && !(this.unmute && from === 'client'))) return;
    // Frames are unmasked in place, and their owner may use the bytes again.
    const copy = Buffer.from(bytes);
    const moment = thisMoment();
    this.inTurn(() => {
      this.moment = moment;
      this.isReading = true;
      this.readers[from].read(copy, () => this.goOn());
    });
  }

  private inTurn(step: () => void): void {
    if (this.isReading) this.backlog.push(step);
    else step();
  }

  private goOn(): void {
    this.isReading = false;
    while (!this.isReading && this.next < this.backlog.length) this.backlog[this.next++]!();
    if (this.next < this.backlog.length) return;
    this.backlog = [];
    this.next = 0;
  }

  private finish(): void {
    if (this.hasServerClosed) this.capture.end();
    else this.capture.fail(this.ending ?? CLOSED);
  }
}

function brokenFramesError(exchange: RoutedExchange, cause: Error): Error {
  return new CassetteError(
    'ERR_CASSETTE_UPGRADE',
    `${exchange.describe()} has frames that can't be read (${cause.message}), so it can't be recorded. ` +
      'Add its URL to the ignore option.',
    { cause },
  );
}

/** Starts to record a socket whose upgrade the capture has heard of. An upgrade to anything else fails the scope. */
export function watchUpgrade(
  exchange: RoutedExchange | undefined,
  socket: Duplex,
  head?: Buffer,
): LiveSocket | undefined {
  if (!exchange?.capture) return undefined;
  const { request, call, capture, isRecording } = exchange;
  const isWebSocket = call.response?.status === 101 && asksForWebSocket(request, true);
  if (isRecording && isWebSocket) return new LiveSocket(exchange, capture, call.response!.headers, socket, head);
  if (isRecording) exchange.fail(upgradeError(exchange));
  capture.fail(ABANDONED);
  return undefined;
}
