// WebSocket frames, by way of ws.
import type { Writable } from 'node:stream';
import { MAX_BODY_BYTES } from '../../limits';
import type { HeaderList } from '../../message/headers';
import { type CassetteRequest, type CassetteResponse, EMPTY, type Message } from '../../message/message';
import { type SocketMessage, socketMessage } from '../../message/socket-message';
import { crypto } from '../../platform/builtins';
import { ws } from '../../platform/dependencies';

/** The parts of ws that its published types leave out. */
interface Internals {
  Receiver: new (options: object) => Writable;
  Sender: { frame(data: Buffer, options: object): Buffer[] };
  PerMessageDeflate: new (options: object) => { accept(offers: object[]): void };
}

const OPCODES = { text: 1, binary: 2, close: 8, pong: 10 };
/** What ws reports for a close that has no code. */
const NO_CODE = 1005;
const ACCEPT_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const MAX_CONTROL_BYTES = 125;

/** Hears what one side's frames come to. */
export interface FrameListener {
  onMessage(message: SocketMessage): void;
  onPing?(data: Buffer): void;
  /** The bytes break the protocol, or a message is past the size limit. */
  onError(error: Error): void;
}

export class FrameReader {
  private readonly receiver: Writable;

  /** `headers` are those of the handshake's response. */
  constructor(from: SocketMessage['from'], headers: HeaderList, listener: FrameListener) {
    const { Receiver, PerMessageDeflate } = ws() as Internals;
    const options = { isServer: from === 'client', maxPayload: MAX_BODY_BYTES };
    const extensions: Record<string, object> = {};
    if (headers.get('sec-websocket-extensions')?.includes('permessage-deflate')) {
      // The widest window, kept from message to message, reads whatever the two sides agreed on.
      const deflate = new PerMessageDeflate(options);
      deflate.accept([{}]);
      extensions['permessage-deflate'] = deflate;
    }
    this.receiver = new Receiver({
      ...options,
      extensions,
      skipUTF8Validation: true,
      maxFragments: 0,
      maxBufferedChunks: 0,
    })
      .on('message', (data: Buffer, isBinary: boolean) =>
        listener.onMessage(socketMessage(from, isBinary ? 'binary' : 'text', data)),
      )
      .on('conclude', (code: number, reason: Buffer) =>
        listener.onMessage(socketMessage(from, 'close', reason, code === NO_CODE ? undefined : code)),
      )
      .on('ping', (data: Buffer) => listener.onPing?.(data))
      .on('error', (error) => listener.onError(error));
  }

  /** Takes over some bytes. Calls `done` once all that they complete has been heard. */
  read(bytes: Buffer, done?: () => void): void {
    if (this.receiver.writable) this.receiver.write(bytes, () => done?.());
    else done?.();
  }
}

/** A server's frame. It is never compressed, which a client must accept whatever was agreed. */
export function serverFrame(kind: keyof typeof OPCODES, data: Buffer): Buffer {
  const options = { fin: true, opcode: OPCODES[kind], mask: false, readOnly: true, rsv1: false };
  return Buffer.concat((ws() as Internals).Sender.frame(data, options));
}

export function frameOf({ kind, code, content }: SocketMessage): Buffer {
  if (kind !== 'close' || code === undefined) return serverFrame(kind, kind === 'close' ? EMPTY : content.body);
  const payload = Buffer.concat([Buffer.of(code >> 8, code & 0xff), content.body]);
  return serverFrame(kind, payload.subarray(0, MAX_CONTROL_BYTES));
}

/** The `Sec-WebSocket-Accept` for a handshake (RFC 6455, section 4.2.2). */
function acceptFor({ headers }: CassetteRequest): string {
  return crypto()
    .createHash('sha1')
    .update(`${headers.get('sec-websocket-key')}${ACCEPT_SUFFIX}`)
    .digest('base64');
}

/** The headers of a recorded handshake, for a live one. A client must refuse an extension that it did not offer. */
export function handshakeFor(request: CassetteRequest, response: CassetteResponse): HeaderList {
  const extensionsIn = ({ headers }: Message): string[] => headers.get('sec-websocket-extensions')?.split(',') ?? [];
  const nameOf = (extension: string): string => extension.split(';')[0]!.trim().toLowerCase();
  const fits = (answer: string, offer: string): boolean =>
    nameOf(answer) === nameOf(offer) &&
    (offer.includes('client_max_window_bits') || !answer.includes('client_max_window_bits')) &&
    (offer.match(/server_\w+(?:=\d+)?/g) ?? []).every((demand) => answer.includes(demand));
  const recorded = extensionsIn(response);
  const agreed = recorded.filter((answer) => extensionsIn(request).some((offer) => fits(answer, offer)));
  const headers = response.headers.copy();
  headers.set('sec-websocket-accept', acceptFor(request));
  if (agreed.length === 0) headers.delete('sec-websocket-extensions');
  else if (agreed.length < recorded.length) headers.set('sec-websocket-extensions', agreed.join(',').trim());
  return headers;
}
