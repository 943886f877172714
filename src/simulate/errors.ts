import { CassetteError } from '../errors';

/** The base of the errors of `simulate`. */
export class SimulateError extends CassetteError {
  override name = 'SimulateError';
}

/** A simulated method was called when its queue had no reply left. */
export class QueueEmptyError extends SimulateError {
  override name = 'QueueEmptyError';
  /** The arguments of that call. */
  readonly args: unknown[];

  constructor(message: string, args: unknown[] = []) {
    super('ERR_SIMULATE_QUEUE_EMPTY', message);
    this.args = args;
  }
}

/** The callback of `simulate` ended with replies still in the queue. */
export class QueueNotEmptyError extends SimulateError {
  override name = 'QueueNotEmptyError';
  /** How many were left. */
  readonly count: number;

  constructor(message: string, count = 0) {
    super('ERR_SIMULATE_QUEUE_NOT_EMPTY', message);
    this.count = count;
  }
}
