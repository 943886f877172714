import { crypto } from '../platform/dependencies';
import { currentAutomatic, currentFrame, type Frame, runInFrame } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { encodeMessage, type FromChild, type FromParent, MessageReader, TOKEN_LENGTH } from './protocol';
import { RemoteRequest } from './remote-request';

/** The parent's end of one connection, whichever thread carries its bytes. */
export interface Line {
  write(bytes: Buffer): void;
  close(): void;
}

/** What a token lets a process do. */
interface Grant {
  /** The frame that it makes requests in. */
  frame: Frame | undefined;
  lines: Set<Line>;
}

const grants = new Map<string, Grant>();

/** A server that a hook starts goes on to serve the tests, so what hooks start is not tied to their cassette. */
function isForHooks(scope: Scope): boolean {
  const automatic = currentAutomatic();
  return automatic?.scope === scope && !automatic.isForTest;
}

/** A new credential for making requests as the running code does, until `scope` closes. */
export function issueToken(scope: Scope): string {
  const token = crypto()
    .randomBytes(TOKEN_LENGTH / 2)
    .toString('hex');
  const lines = new Set<Line>();
  const withdraw = (): void => {
    grants.delete(token);
    for (const line of lines) line.close();
  };
  grants.set(token, { frame: currentFrame(), lines });
  if (!isForHooks(scope)) scope.finalizers.push(withdraw);
  return token;
}

/** Withdraws every credential. */
export function withdrawTokens(): void {
  grants.clear();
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
    return grants.has(this.token);
  }

  /** Takes the next bytes. */
  receive(chunk: Uint8Array): void {
    const missing = TOKEN_LENGTH - this.token.length;
    this.token += Buffer.from(chunk.subarray(0, missing)).toString('latin1');
    if (this.token.length < TOKEN_LENGTH) return;
    const grant = grants.get(this.token);
    if (!grant) return this.line.close();
    grant.lines.add(this.line);
    try {
      for (const message of this.reader.read(chunk.subarray(missing))) {
        runInFrame(grant.frame, () => this.handle(message));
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
