import { PASS_THROUGH } from '../options/arguments';
import { isError } from '../options/check';
import { inspect, isDeepStrictEqual } from '../platform/builtins';
import { counted } from '../platform/notices';
import { QueueEmptyError, QueueNotEmptyError, SimulateError } from './errors';
import type { Invoke } from './patch';

/** Any method. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the one type that every function extends
export type AnyMethod = (...args: any[]) => any;

/** What answers a call: a function to call in its place, an Error to throw, `PASS_THROUGH`, or a value to return. */
export type SimulatedReply<F extends AnyMethod> =
  | ((this: ThisParameterType<F>, ...args: Parameters<F>) => ReturnType<F> | Awaited<ReturnType<F>>)
  | Error
  | typeof PASS_THROUGH
  | ReturnType<F>
  | Awaited<ReturnType<F>>;

/** One call of a simulated method. For an async method, `result` and `error` are what its promise settled with. */
export interface SpyCall<F extends AnyMethod> {
  /** The arguments that it was given. */
  args: Parameters<F>;
  /** What it returned, if it did not throw. */
  result?: ReturnType<F> | Awaited<ReturnType<F>>;
  /** What it threw, if anything. */
  error?: unknown;
}

/** What the callback of `simulate` is given. */
export interface Spy<F extends AnyMethod> {
  /** The calls so far, in order. */
  readonly calls: SpyCall<F>[];
  /** Adds replies to the end of the queue. They come before a reply that answers every call. */
  enqueue(...replies: SimulatedReply<F>[]): void;
  /** Throws unless the method has been called. */
  assertCalled(): void;
  /** Throws unless the method has been called exactly once. */
  assertCalledOnce(): void;
  /** Throws unless some call had arguments deeply equal to these. */
  assertCalledWith(...args: Parameters<F>): void;
}

/** An error to throw, or a class of error to throw with the usual message. */
export type ErrorChoice = Error | (new (message: string) => Error);

/** The options of `simulate`. */
export interface SimulateOptions<F extends AnyMethod = AnyMethod> {
  /**
   * What a call gets when the queue is empty: an error, a class of error, or any other reply.
   * @default QueueEmptyError
   * @example
   * { whenEmpty: PASS_THROUGH }
   */
  whenEmpty?: ErrorChoice | SimulatedReply<F>;
  /**
   * What to throw if replies are left at the end: an error, a class of error, or a function of those replies, which may
   * return an error. It does not apply if the callback threw.
   * @default QueueNotEmptyError
   * @example
   * { whenLeftOver: () => {} } // allows replies to be left
   */
  whenLeftOver?: ErrorChoice | ((left: SimulatedReply<F>[]) => unknown);
  /**
   * Set it for a method that returns a promise without being declared `async`, so that an Error is a rejection.
   * @default whether the method is declared `async`
   */
  async?: boolean;
}

function isErrorClass(value: unknown): value is new (message: string) => Error {
  return typeof value === 'function' && (value === Error || value.prototype instanceof Error);
}

/** The replies of one simulation, and the calls that they answered. */
export class Simulation implements Spy<AnyMethod> {
  readonly calls: SpyCall<AnyMethod>[] = [];
  readonly #name: string;
  readonly #options: SimulateOptions;
  readonly #queue: unknown[];
  readonly #standing?: { reply: unknown };

  constructor(name: string, replies: unknown, options: SimulateOptions) {
    this.#name = name;
    this.#options = options;
    this.#queue = Array.isArray(replies) ? [...replies] : [];
    if (!Array.isArray(replies)) this.#standing = { reply: replies };
  }

  readonly enqueue = (...replies: unknown[]): void => {
    this.#queue.push(...replies);
  };

  readonly assertCalled = (): void => this.#assert(this.calls.length > 0, 'to be called');

  readonly assertCalledOnce = (): void => this.#assert(this.calls.length === 1, 'to be called once');

  readonly assertCalledWith = (...args: unknown[]): void => {
    const wasCalledSo = this.calls.some((call) => isDeepStrictEqual([...call.args], args));
    this.#assert(wasCalledSo, `to be called as ${this.#show(args)}`);
  };

  /** Answers one call. */
  handle(self: unknown, args: unknown[], original: Invoke, isAsync: boolean): unknown {
    const call: SpyCall<AnyMethod> = { args };
    this.calls.push(call);
    const succeed = (result: unknown): unknown => {
      call.result = result;
      return result;
    };
    const fail = (error: unknown): never => {
      call.error = error;
      throw error;
    };
    const answer = (): unknown => {
      const reply = this.#next(args);
      if (reply === PASS_THROUGH) return original(self, args);
      if (isError(reply)) throw reply;
      return typeof reply === 'function' ? Reflect.apply(reply, self, args) : reply;
    };
    if (isAsync) return new Promise((resolve) => resolve(answer())).then(succeed, fail);
    try {
      return succeed(answer());
    } catch (error) {
      return fail(error);
    }
  }

  /** Throws if replies are left. */
  checkEmpty(): void {
    const { length } = this.#queue;
    if (length === 0) return;
    const { whenLeftOver } = this.#options;
    const repliesWere = length === 1 ? 'reply was' : 'replies were';
    const message =
      `${length} ${repliesWere} left in the queue of ${this.#name} after ${counted(this.calls.length, 'call')}. ` +
      'Remove the extra replies, or await the calls that should use them.';
    if (isErrorClass(whenLeftOver)) throw new whenLeftOver(message);
    const choice = whenLeftOver ?? new QueueNotEmptyError(message, length);
    const outcome = typeof choice === 'function' ? choice([...this.#queue]) : choice;
    if (isError(outcome)) throw outcome;
  }

  #next(args: unknown[]): unknown {
    if (this.#queue.length > 0) return this.#queue.shift();
    if (this.#standing) return this.#standing.reply;
    const { whenEmpty } = this.#options;
    const message =
      `The queue of ${this.#name} has no reply left for call ${this.calls.length}:\n` +
      `  ${this.#show(args)}\n` +
      'Add a reply to the list, or set whenEmpty.';
    if (whenEmpty === undefined) return new QueueEmptyError(message, args);
    return isErrorClass(whenEmpty) ? new whenEmpty(message) : whenEmpty;
  }

  #show(args: unknown[]): string {
    const shown = args.map((arg) => inspect(arg, { depth: 4, breakLength: Infinity }));
    return `${this.#name}(${shown.join(', ')})`;
  }

  #assert(holds: boolean, expectation: string): void {
    if (holds) return;
    const calls = this.calls.map(({ args }) => `\n  ${this.#show(args)}`).join('');
    const ending = calls ? `:${calls}` : '.';
    throw new SimulateError(
      'ERR_SIMULATE_ASSERTION',
      `Expected ${this.#name} ${expectation}, but it had ${counted(this.calls.length, 'call')}${ending}`,
    );
  }
}
