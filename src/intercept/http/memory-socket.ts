import { isIP, Socket } from '../../platform/builtins';
import { nextTurn } from '../../platform/clock';
import { override } from '../../platform/patches';
import { TLS_PROPERTIES } from '../tls-properties';

/** An upload gives the event loop a turn after this many bytes, as a full kernel buffer would. */
const BYTES_PER_TURN = 64 * 1024;

/** The request that a socket serves at the moment. */
export interface SocketUser {
  /** The client has written something. */
  onWritten(): void;
  /** The client wants more. */
  onRead(): void;
  /** The client has closed its side. */
  onEnded(): void;
  /** The socket has closed, or has been handed back. */
  onGone(): void;
}

/** Where a socket seems to lead. */
export interface Peer {
  host: string;
  port: number;
  isSecure: boolean;
  isUnix: boolean;
}

export type FailingStep = 'connect' | 'handshake';

type Callback = (error?: Error | null) => void;

/** A net.Socket with no handle. Node's own parser reads the response from it, and its timeouts are Node's own. */
export class MemorySocket extends Socket {
  declare connecting: boolean;
  declare secureConnecting?: boolean;
  declare _httpMessage: unknown;
  declare _unrefTimer: () => void;
  /** A runner may print a socket, as part of a client's error. These lead to the cassette and its secrets. */
  #user?: SocketUser;
  #sent?: Buffer[];
  private readonly counts = { read: 0, written: 0, sinceTurn: 0 };
  private isOpen = false;
  private heldWrite?: Callback;

  constructor(private readonly peer: Peer) {
    super();
    this.connecting = true;
    if (peer.isSecure) {
      const servername = isIP(peer.host) ? false : peer.host;
      Object.assign(this, TLS_PROPERTIES, { secureConnecting: true, servername });
    }
  }

  get user(): SocketUser | undefined {
    return this.#user;
  }

  set user(user: SocketUser | undefined) {
    this.#user = user;
  }

  /** What the client has written, kept while the request may yet go live. */
  get sent(): Buffer[] | undefined {
    return this.#sent;
  }

  set sent(chunks: Buffer[] | undefined) {
    this.#sent = chunks;
  }

  /** Emits what a real socket does on its way to being ready, up to the step that is to fail. */
  open(failsAt?: FailingStep): void {
    if (this.destroyed || failsAt === 'connect') return;
    const { host, isSecure, isUnix } = this.peer;
    if (!isUnix && !isIP(host)) this.emit('lookup', null, '127.0.0.1', 4, host);
    this.connecting = false;
    this._unrefTimer();
    this.emit('connect');
    this.emit('ready');
    if (this.destroyed || failsAt) return;
    if (isSecure) {
      this.secureConnecting = false;
      this.emit('secureConnect');
    }
    this.isOpen = true;
    const held = this.heldWrite;
    this.heldWrite = undefined;
    held?.();
  }

  /** Gives the client bytes. */
  receive(bytes: Buffer): void {
    if (this.destroyed) return;
    this.counts.read += bytes.length;
    this._unrefTimer();
    this.push(bytes);
  }

  override _read(): void {
    this.user?.onRead();
  }

  override _write(chunk: Buffer | string, encoding: BufferEncoding, callback: Callback): void {
    this._writev([{ chunk, encoding }], callback);
  }

  override _writev(chunks: { chunk: Buffer | string; encoding: BufferEncoding }[], callback: Callback): void {
    const { counts } = this;
    const before = counts.written;
    for (let index = 0; index < chunks.length; index++) {
      const { chunk, encoding } = chunks[index]!;
      counts.written += typeof chunk === 'string' ? Buffer.byteLength(chunk, encoding) : chunk.length;
      this.sent?.push(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : Buffer.from(chunk));
    }
    this._unrefTimer();
    this.user?.onWritten();
    if (this.isOpen) this.acknowledge(counts.written - before, callback);
    else this.heldWrite = callback;
  }

  /** Tells the client that a write of `size` bytes is done: at once, unless the event loop is due a turn. */
  private acknowledge(size: number, callback: Callback): void {
    const { counts } = this;
    counts.sinceTurn += size;
    if (counts.sinceTurn < BYTES_PER_TURN) return callback();
    counts.sinceTurn = 0;
    nextTurn(callback);
  }

  override _final(callback: Callback): void {
    this.user?.onEnded();
    callback();
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.delayClose(Boolean(error));
    super._destroy(error, (reason) => callback(reason ?? null));
    this.release();
  }

  /** A real socket closes a turn after it is destroyed, so the error that led to it comes before "socket hang up". */
  private delayClose(hadError: boolean): void {
    const { emit } = this;
    override<Socket>(this, {
      emit: (event: string, ...args: unknown[]) => {
        if (event !== 'close') return Reflect.apply(emit, this, [event, ...args]);
        nextTurn(() => Reflect.apply(emit, this, [event, hadError]));
        return true;
      },
    });
  }

  /** Parts from its request. */
  release(): void {
    const { user } = this;
    this.user = undefined;
    user?.onGone();
  }

  override ref(): this {
    return this;
  }

  override unref(): this {
    return this;
  }

  override resetAndDestroy(): this {
    return this.destroy();
  }

  /** Behind `remoteAddress` and its kin. */
  _getpeername(): object {
    const { host, port, isUnix } = this.peer;
    if (isUnix || this.connecting) return {};
    const ipVersion = isIP(host);
    const address = ipVersion ? host : '127.0.0.1';
    const family = ipVersion === 6 ? 'IPv6' : 'IPv4';
    return { address, family, port };
  }

  /** Behind `address()`, `localAddress` and their kin. */
  _getsockname(): object {
    return this.peer.isUnix ? {} : { address: '127.0.0.1', family: 'IPv4', port: 49152 };
  }

  static {
    Object.defineProperties(this.prototype, {
      pending: {
        get(this: MemorySocket) {
          return this.connecting;
        },
      },
      bytesRead: {
        get(this: MemorySocket) {
          return this.counts.read;
        },
      },
      bytesWritten: {
        get(this: MemorySocket) {
          return this.counts.written;
        },
      },
    });
  }
}
