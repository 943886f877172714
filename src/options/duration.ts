import type { StringValue } from 'ms';
import { ms } from '../platform/dependencies';
import { optionError } from './check';

/** Milliseconds from a number or from text such as `30d`. `place` names the option in the error. */
export function parseDuration(value: unknown, place: string): number {
  const duration = typeof value === 'string' && value !== '' ? ms()(value as StringValue) : value;
  if (typeof duration === 'number' && duration >= 0) return duration;
  throw optionError(
    `${place} must be a number of milliseconds or text such as '30d' or '12h', but is ${JSON.stringify(value)}.`,
  );
}
