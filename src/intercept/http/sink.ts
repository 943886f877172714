import { errorOf, type Failure, isClosed } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { allowsBody } from '../../message/interaction';
import { type CassetteResponse, EMPTY, type Informational } from '../../message/message';
import type { Sink } from '../playback';
import { abortRequest, type Request } from './internals';
import type { MemorySocket } from './memory-socket';

/** A chunk up to this size is copied, to go out with the text around it. */
const JOINED_SIZE = 4000;

function headerLines({ raw }: HeaderList): string {
  let lines = '';
  for (let at = 0; at < raw.length; at += 2) lines += `${raw[at]}: ${raw[at + 1]}\r\n`;
  return lines;
}

/** How the client learns where a body ends. */
type Framing = 'none' | 'length' | 'chunks' | 'close';

function framingOf(headers: HeaderList): Framing {
  const codings = headers.get('transfer-encoding') ?? '';
  if (/chunked\s*$/i.test(codings)) return 'chunks';
  return headers.has('content-length') ? 'length' : 'close';
}

/**
 * Node's parser takes the end of the connection for the end of a body that has neither a length nor chunks, which
 * leaves no way to send trailers or to cut that body short.
 */
function needsChunks({ trailers, error }: CassetteResponse, headers: HeaderList): boolean {
  if (trailers) return true;
  if (!error) return false;
  return isClosed(error) && !headers.has('content-length');
}

/** Writes a response as HTTP/1.1 bytes. */
export class SocketSink implements Sink {
  private framing: Framing = 'none';
  /** What this turn has given so far: text, then perhaps a chunk, then more text. */
  private before = '';
  private chunk?: Buffer;
  private after = '';

  constructor(
    private readonly request: Request,
    private readonly socket: MemorySocket,
    private skipsContinue: boolean,
  ) {}

  isBusy(): boolean {
    return this.socket.writableLength > 0 && !this.socket.writableCorked;
  }

  inform({ status, statusText, headers }: Informational): void {
    if (status === 100 && this.skipsContinue) this.skipsContinue = false;
    else this.send(`HTTP/1.1 ${status} ${statusText}\r\n${headerLines(headers)}\r\n`);
  }

  head(response: CassetteResponse, headers: HeaderList): boolean {
    // Node's parser refuses a length beside a transfer coding.
    if (headers.has('transfer-encoding')) headers.delete('content-length');
    if (allowsBody(this.request.method, response.status)) {
      if (needsChunks(response, headers) && !headers.has('transfer-encoding')) {
        headers.delete('content-length');
        headers.append('Transfer-Encoding', 'chunked');
      }
      this.framing = framingOf(headers);
    }
    const version = response.httpVersion === '1.0' ? '1.0' : '1.1';
    return this.send(`HTTP/${version} ${response.status} ${response.statusText}\r\n${headerLines(headers)}\r\n`);
  }

  socketToUpgrade(): MemorySocket {
    return this.socket;
  }

  upgrade(response: CassetteResponse, headers: HeaderList): void {
    this.head(response, headers);
    this.flush();
  }

  data(chunk: Buffer): boolean {
    if (this.framing === 'chunks') this.send(`${chunk.length.toString(16)}\r\n`);
    const isLarge = chunk.length > JOINED_SIZE;
    if (this.chunk || isLarge) this.flush();
    if (isLarge) this.socket.receive(chunk);
    else this.chunk = chunk;
    return this.send(this.framing === 'chunks' ? '\r\n' : '');
  }

  end(trailers: HeaderList | undefined): void {
    if (this.framing === 'chunks') {
      const trailerLines = trailers ? headerLines(trailers) : '';
      this.send(`0\r\n${trailerLines}\r\n`);
    }
    this.flush();
    if (this.framing === 'close') this.socket.push(null);
  }

  flush(): void {
    const { before, chunk = EMPTY, after } = this;
    const size = before.length + chunk.length + after.length;
    if (size === 0) return;
    const bytes = Buffer.allocUnsafe(size);
    bytes.write(before, 'latin1');
    bytes.set(chunk, before.length);
    if (after) bytes.write(after, size - after.length, 'latin1');
    this.before = '';
    this.after = '';
    this.chunk = undefined;
    this.socket.receive(bytes);
  }

  fail(failure: Failure): void {
    if (isClosed(failure)) this.socket.push(null);
    else this.socket.destroy(errorOf(failure));
  }

  abort(error: Error): void {
    abortRequest(this.request, error);
  }

  /** Says whether the client wants more. */
  private send(text: string): boolean {
    if (this.chunk) this.after += text;
    else this.before += text;
    return this.socket.readableLength < this.socket.readableHighWaterMark;
  }
}
