import { errorOf, type Failure, isClosed } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { allowsBody } from '../../message/interaction';
import type { CassetteResponse, Informational } from '../../message/message';
import type { Sink } from '../playback';
import type { Request } from './internals';
import { abortRequest } from './live';
import type { MemorySocket } from './memory-socket';

const CRLF = Buffer.from('\r\n');

function headerLines({ raw }: HeaderList): string {
  let lines = '';
  for (let at = 0; at < raw.length; at += 2) lines += `${raw[at]}: ${raw[at + 1]}\r\n`;
  return lines;
}

/** Writes a response as HTTP/1.1 bytes. */
export class SocketSink implements Sink {
  private readonly request: Request;
  private readonly socket: MemorySocket;
  private skipsContinue: boolean;
  private framing: 'none' | 'length' | 'chunks' | 'close' = 'none';

  constructor(request: Request, socket: MemorySocket, skipsContinue: boolean) {
    this.request = request;
    this.socket = socket;
    this.skipsContinue = skipsContinue;
  }

  inform({ status, statusText, headers }: Informational): void {
    if (status === 100 && this.skipsContinue) this.skipsContinue = false;
    else this.send(`HTTP/1.1 ${status} ${statusText}\r\n${headerLines(headers)}\r\n`);
  }

  head(response: CassetteResponse, headers: HeaderList): boolean {
    // Node's parser refuses a length beside a transfer coding. It takes the end of the connection for the end of a
    // body that has neither, which leaves no way to send trailers or to cut that body short.
    if (headers.has('transfer-encoding')) headers.delete('content-length');
    if (allowsBody(this.request.method, response.status)) {
      const needsChunks = response.trailers ?? (response.error && isClosed(response.error) && !headers.has('content-length'));
      if (needsChunks && !headers.has('transfer-encoding')) {
        headers.delete('content-length');
        headers.append('Transfer-Encoding', 'chunked');
      }
      this.framing = /chunked\s*$/i.test(headers.get('transfer-encoding') ?? '') ? 'chunks' : headers.has('content-length') ? 'length' : 'close';
    }
    return this.send(`HTTP/${response.httpVersion === '1.0' ? '1.0' : '1.1'} ${response.status} ${response.statusText}\r\n${headerLines(headers)}\r\n`);
  }

  data(chunk: Buffer): boolean {
    return this.socket.receive(this.framing === 'chunks' ? Buffer.concat([Buffer.from(`${chunk.length.toString(16)}\r\n`), chunk, CRLF]) : chunk);
  }

  end(trailers: HeaderList | undefined): void {
    if (this.framing === 'chunks') this.send(`0\r\n${trailers ? headerLines(trailers) : ''}\r\n`);
    else if (this.framing === 'close') this.socket.push(null);
  }

  fail(failure: Failure): void {
    if (isClosed(failure)) this.socket.push(null);
    else this.socket.destroy(errorOf(failure));
  }

  abort(error: Error): void {
    abortRequest(this.request, error);
  }

  private send(text: string): boolean {
    return this.socket.receive(Buffer.from(text, 'latin1'));
  }
}
