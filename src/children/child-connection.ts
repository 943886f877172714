import { crypto } from '../platform/dependencies';
import { type Frame, runInFrame } from '../scope/ownership';
import { encodeMessage, type FromChild, type FromParent, MessageReader, TOKEN_LENGTH } from './protocol';
import { RemoteRequest } from './remote-request';

/** The parent's end of one connection, whichever thread carries its bytes. */
export interface Line {
  write(bytes: Buffer): void;
  close(): void;
}

/** The frame that each token lets a process make requests in. */
const frames = new Map<string, Frame | undefined>();

/** A new credential for the requests of `frame`. */
export function issueToken(frame: Frame | undefined): string {
  const token = crypto()
    .randomBytes(TOKEN_LENGTH / 2)
    .toString('hex');
  frames.set(token, frame);
  return token;
}

/** Withdraws every credential. */
export function withdrawTokens(): void {
  frames.clear();
}

/** Serves one process. Nothing that it sends is parsed until it has shown a token. */
export class ChildConnection {
  private readonly line: Line;
  private readonly reader = new MessageReader<FromChild>();
  private readonly requests = new Map<number, RemoteRequest>();
  private readonly isBlocking: boolean;
  private token = '';

  /** With `isBlocking`, this thread can do nothing asynchronous while the other process waits. */
  constructor(line: Line, isBlocking = false) {
    this.line = line;
    this.isBlocking = isBlocking;
  }

  /** Whether it has shown a token. */
  get isAdmitted(): boolean {
    return frames.has(this.token);
  }

  /** Takes the next bytes. */
  receive(chunk: Uint8Array): void {
    const missing = TOKEN_LENGTH - this.token.length;
    this.token += Buffer.from(chunk.subarray(0, missing)).toString('latin1');
    if (this.token.length < TOKEN_LENGTH) return;
    if (!this.isAdmitted) return this.line.close();
    try {
      for (const message of this.reader.read(chunk.subarray(missing))) {
        runInFrame(frames.get(this.token), () => this.handle(message));
      }
    } catch {
      // Whatever sent this does not speak the protocol. If it is a child, it is refused its requests.
      this.line.close();
    }
  }

  /** The connection has closed. */
  end(): void {
    for (const request of this.requests.values()) request.abandon();
    this.requests.clear();
  }

  private handle(message: FromChild): void {
    const { id } = message;
    const send = (answer: FromParent): void => this.line.write(encodeMessage(answer));
    const request =
      this.requests.get(id) ?? (message.kind === 'ask' ? new RemoteRequest(id, message.request, send) : undefined);
    request?.receive(message);
    if (this.isBlocking && message.kind === 'ask' && message.stage === 'whole') request!.refuseIfUnanswered();
    if (request && !request.isOver) this.requests.set(id, request);
    else this.requests.delete(id);
  }
}
