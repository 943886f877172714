import { aBoolean, aFunction, type Check, expecting, shapeOf } from '../options/check';
import { optionsAndCallback } from '../options/arguments';
import { type Handler, replaceMethod } from './patch';
import { type AnyMethod, type SimulatedReply, type SimulateOptions, Simulation, type Spy } from './spy';

/** The keys of an object's methods. */
export type MethodKey<T> = { [K in keyof T]-?: NonNullable<T[K]> extends AnyMethod ? K : never }[keyof T];

/** The method of `T` under the key `K`. */
export type MethodOf<T, K extends keyof T> = Extract<T[K], AnyMethod>;

/** A queue with one entry a call, or one reply for every call. To return a list, put it in a queue or a function. */
export type SimulatedReplies<F extends AnyMethod> =
  readonly SimulatedReply<F>[] | Exclude<SimulatedReply<F>, readonly unknown[]>;

const checkOptions = shapeOf({
  whenEmpty: () => {},
  whenLeftOver: expecting(
    'an Error, a class of Error or a function',
    (value) => typeof value === 'function' || (typeof value === 'object' && value !== null),
  ),
  async: aBoolean,
} satisfies Record<keyof SimulateOptions, Check>);

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/**
 * Replaces a method while `fn` runs, for `fn`'s own calls only. Gives what `fn` gives: a value, or a promise.
 * @example
 * await simulate(api, 'report', [new Error('busy'), { sold: 3 }], () => reportWithRetry());
 */
export function simulate<T extends object, K extends MethodKey<T>, R>(
  object: T,
  method: K,
  replies: NoInfer<SimulatedReplies<MethodOf<T, K>>>,
  fn: (spy: Spy<MethodOf<T, K>>) => R,
): R;
/** Replaces a method while `fn` runs, for `fn`'s own calls only. Gives what `fn` gives: a value, or a promise. */
export function simulate<T extends object, K extends MethodKey<T>, R>(
  object: T,
  method: K,
  replies: NoInfer<SimulatedReplies<MethodOf<T, K>>>,
  options: NoInfer<SimulateOptions<MethodOf<T, K>>> | undefined,
  fn: (spy: Spy<MethodOf<T, K>>) => R,
): R;
export function simulate(object: object, method: PropertyKey, replies: unknown, ...rest: unknown[]): unknown {
  const [options, fn] = optionsAndCallback<SimulateOptions, Spy<AnyMethod>>(rest, 'simulate');
  aFunction(fn, 'The callback of simulate');
  checkOptions(options, 'options');
  const simulation = new Simulation(String(method), replies, options);
  const replacement = replaceMethod(object, method);
  const isAsync = options.async ?? replacement.isAsync;
  const succeed = (value: unknown): unknown => {
    replacement.release();
    simulation.checkEmpty();
    return value;
  };
  const fail = (error: unknown): never => {
    replacement.release();
    throw error;
  };
  const handle: Handler = (self, args, original) => simulation.handle(self, args, original, isAsync);
  return replacement.run(handle, () => {
    let result: unknown;
    try {
      result = fn!(simulation);
    } catch (error) {
      fail(error);
    }
    if (isThenable(result)) return Promise.resolve(result).then(succeed, fail);
    return succeed(result);
  });
}
