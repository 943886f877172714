// The parts of @grpc/grpc-js that the hooks rest on. It is never imported: each copy brings its own classes.
import { splitUri } from '../../message/uri';

export const CODES = {
  ok: 0,
  cancelled: 1,
  unknown: 2,
  deadlineExceeded: 4,
  permissionDenied: 7,
  resourceExhausted: 8,
  unimplemented: 12,
  internal: 13,
  unavailable: 14,
  unauthenticated: 16,
};

export const STATES = { ready: 2, shutdown: 4 };

export interface Metadata {
  clone(): Metadata;
  toHttp2Headers(): object;
}

export interface MetadataClass {
  fromHttp2Headers(headers: object): Metadata;
}

export interface Status {
  code: number;
  details: string;
  metadata: Metadata;
}

export interface Listener {
  onReceiveMetadata(metadata: Metadata): void;
  onReceiveMessage(message: Buffer): void;
  onReceiveStatus(status: Status): void;
}

/** Goes with a message. The client sends no other until `callback` is called. */
export interface WriteContext {
  callback?: (error?: Error | null) => void;
  flags?: number;
}

/** Makes metadata for each call, such as a token. */
export interface CallCredentials {
  compose(other: CallCredentials): CallCredentials;
  generateMetadata(options: { method_name: string; service_url: string }): Promise<Metadata>;
}

/** An `InternalChannel`. */
export interface Channel {
  credentials: { _isSecure(): boolean; callCredentials?: CallCredentials };
  defaultAuthority: string;
  getTarget(): string;
  getConnectivityState(tryToConnect: boolean): number;
}

/** What a client does with a call once it has started. */
export interface CallControls {
  sendMessageWithContext(context: WriteContext, message: Buffer): void;
  startRead(): void;
  halfClose(): void;
  cancelWithStatus(code: number, details: string): void;
}

/** A `ResolvingCall`: the call below all interceptors, and above name resolution, retries and compression. */
export interface Call extends CallControls {
  channel: Channel;
  host: string;
  method: string;
  deadline: Date | number;
  credentials: CallCredentials;
  ended: boolean;
  readPending: boolean;
  start(metadata: Metadata, listener: Listener): void;
  getPeer(): string;
}

const CALL_METHODS = ['start', 'sendMessageWithContext', 'startRead', 'halfClose', 'cancelWithStatus'] as const;

/** Whether something is a call of the shape that the hooks know. */
export function isCall(value: unknown): value is Call {
  const call = value as Partial<Call> | undefined;
  return (
    typeof call?.channel?.credentials?._isSecure === 'function' &&
    typeof call.host === 'string' &&
    typeof call.method === 'string' &&
    typeof call.readPending === 'boolean' &&
    CALL_METHODS.every((name) => typeof call[name] === 'function')
  );
}

// Where a channel's calls go, in the caller's words and before any name is resolved.

export function originOn(channel: Channel, authority = channel.defaultAuthority): string {
  const scheme = channel.credentials._isSecure() ? 'https' : 'http';
  const { host } = splitUri(`${scheme}://${authority}`);
  return `${scheme}://${host}`;
}

export function socketPathOf(channel: Channel): string | undefined {
  return /^unix:(?:\/\/(?=\/))?(.+)/.exec(channel.getTarget())?.[1];
}
