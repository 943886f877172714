import { crypto } from '../platform/builtins';
import { noteChild } from '../scope/own-servers';
import { chainOf, currentAutomatic, currentScope, type Frame, runInFrame } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { encodeMessage, type FromChild, type FromParent, MessageReader, revivedError, TOKEN_LENGTH } from './protocol';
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
  /** A request that nobody owns goes live. Otherwise it has outlived its cassette. */
  isForOutside: boolean;
  /** Where one connection asks and another hears the answers, by the name of the pair. */
  answerLines: Map<string, AnswerLine>;
}

/** Keeps answers until the connection for them has come. */
class AnswerLine {
  private readonly waiting: Buffer[] = [];
  private line?: Line;

  write(bytes: Buffer): void {
    if (this.line) this.line.write(bytes);
    else this.waiting.push(bytes);
  }

  attach(line: Line): void {
    this.line = line;
    for (const bytes of this.waiting.splice(0)) line.write(bytes);
  }
}

const grants = new Map<string, Grant>();

/**
 * A new credential for making requests as code in `frame` does, until `scope` closes. Under a set-up, what a hook starts
 * goes on to serve the later tests. So does what `takesTasks`, as a pool's worker does, unless it may be retrying a miss.
 */
export function issueToken(scope: Scope, frame: Frame | undefined, takesTasks: boolean): string {
  const token = crypto()
    .randomBytes(TOKEN_LENGTH / 2)
    .toString('hex');
  const lines = new Set<Line>();
  const withdraw = (): void => {
    grants.delete(token);
    for (const line of lines) line.close();
  };
  grants.set(token, { frame, lines, isForOutside: !scope.isCassette, answerLines: new Map() });
  noteChild(token, chainOf(currentScope()));
  const automatic = currentAutomatic();
  const outlives = automatic?.scope === scope && (takesTasks || !automatic.isForTest);
  if (!outlives) scope.finalizers.push(withdraw);
  else if (automatic.isForTest) scope.finalizers.push(() => scope.failure && withdraw());
  return token;
}

export function withdrawTokens(): void {
  grants.clear();
}

/** Serves one process. Nothing that it sends is parsed until it has shown a token. */
export class ChildConnection {
  private readonly reader = new MessageReader<FromChild>();
  private readonly requests = new Map<number, RemoteRequest>();
  private answers: Pick<Line, 'write'>;
  private token = '';

  /** While `isBlocked`, this thread can do nothing asynchronous. */
  constructor(
    private readonly line: Line,
    private readonly isBlocked = (): boolean => false,
  ) {
    this.answers = line;
  }

  /** Whether it has shown a token. */
  get isAdmitted(): boolean {
    return grants.has(this.token);
  }

  receive(chunk: Uint8Array): void {
    const missing = TOKEN_LENGTH - this.token.length;
    this.token += Buffer.from(chunk.subarray(0, missing)).toString('latin1');
    if (this.token.length < TOKEN_LENGTH) return;
    const grant = grants.get(this.token);
    if (!grant) return this.line.close();
    grant.lines.add(this.line);
    try {
      for (const message of this.reader.read(chunk.subarray(missing))) {
        runInFrame(grant.frame, () => this.handle(message, grant));
      }
    } catch {
      // Whatever sent this does not speak the protocol. If it is a child, it is refused its requests.
      this.line.close();
    }
  }

  end(): void {
    for (const request of this.requests.values()) request.abandon();
    this.requests.clear();
  }

  private pairUp(side: 'asks' | 'hears', pair: string, { answerLines }: Grant): void {
    const answers = answerLines.get(pair) ?? new AnswerLine();
    answerLines.set(pair, answers);
    if (side === 'asks') this.answers = answers;
    else answers.attach(this.line);
  }

  private handle(message: FromChild, grant: Grant): void {
    const { id } = message;
    const send = (answer: FromParent): void => this.answers.write(encodeMessage(answer));
    if ('pair' in message) return this.pairUp(message.kind, message.pair, grant);
    if (message.kind === 'failed') return void currentScope()?.fail(revivedError(message));
    const request =
      message.kind === 'start'
        ? new RemoteRequest(id, message.request, send, grant.isForOutside)
        : this.requests.get(id);
    request?.receive(message);
    if (message.kind === 'end' && this.isBlocked()) request?.refuseIfUnanswered();
    if (request && !request.isOver) this.requests.set(id, request);
    else this.requests.delete(id);
  }
}
