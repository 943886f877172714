import { aFunction, optionError } from './check';

/** Sorts out a call's last arguments, `[options], [fn]`. `caller` names the function in errors. */
export function optionsAndCallback<Options extends object, Argument>(
  args: unknown[],
  caller: string,
): [Options, ((argument: Argument) => unknown) | undefined] {
  const [options = {}, ...rest] = typeof args[0] === 'function' ? [undefined, ...args] : args;
  if (rest.length > 1) throw optionError(`${caller} takes its options first and its callback last.`);
  if (rest.length === 1) aFunction(rest[0], `The callback of ${caller}`);
  return [options as Options, rest[0] as (argument: Argument) => unknown];
}

/** As a stub's reply, leaves the request to the cassette or the network. As a simulated one, calls the original. */
export const PASS_THROUGH: unique symbol = Symbol.for('cassette-deck.PASS_THROUGH');
