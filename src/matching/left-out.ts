// The fields that take no part in a comparison: those that `volatile` names, and those that a recording does not know.
import { type Field, leadsTo, stepsOf } from '../message/body/field';

/** What changes on every run, and is left out of matching. */
export interface Volatile {
  /** Query parameters. */
  query?: readonly string[];
  /** Header names. */
  headers?: readonly string[];
  /** Paths into any body that has fields, such as `items.*.id` or `Envelope.Header.Nonce`. */
  body?: readonly string[];
}

/** A part of a request that can be compared. */
export type RequestPart = 'method' | 'scheme' | 'host' | 'path' | 'query' | 'headers' | 'body';

/** A test of whether a field is named in some lists. */
export function namedIn({
  query = [],
  headers = [],
  body = [],
}: Volatile): (part: RequestPart, field: Field) => boolean {
  const headerNames = headers.map((name) => name.toLowerCase());
  const paths = body.map(stepsOf);
  return (part, { name, steps, value, isBare }) => {
    if (part !== 'body') {
      return part === 'query' ? query.includes(name) : part === 'headers' && headerNames.includes(name);
    }
    if (paths.length === 0) return false;
    // A list or an object that is empty is the same as one that holds only what is left out.
    const isEmpty = isBare && (value === '[]' || value === '{}');
    return paths.some((path) =>
      leadsTo(isEmpty && path.length > 1 && path.length === steps.length + 1 ? path.slice(0, -1) : path, steps),
    );
  };
}
