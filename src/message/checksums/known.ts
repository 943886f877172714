// Which checksums of a response were true, and of what. Only those follow an edit: the rest replay as they were.
import { hasChecksumHeader, type HeaderVisitor, type Parts, visitHeaders } from './in-headers';
import { hasSqsChecksum, visitSqs } from './in-sqs';

/**
 * What a checksum is of: the bytes on the wire, the decoded body or a message in it, or a message in the request.
 * One of the last kind is `unchecked` until it has been set against its request.
 */
export type Subject = 'wire' | 'body' | 'request' | 'unchecked';

/** The subject of each true checksum, by its value. */
export type Checksums = Map<string, Subject>;

/** Whether a response holds anything that may be a checksum. */
export function hasChecksums(response: Parts): boolean {
  return hasChecksumHeader(response.headers) || hasChecksumHeader(response.trailers) || hasSqsChecksum(response);
}

function visitAllHeaders({ headers, trailers }: Parts, visit: HeaderVisitor): void {
  visitHeaders(headers, visit);
  if (trailers) visitHeaders(trailers, visit);
}

/** The checksums that fit a response whose body crossed the wire as `wire`. With `isEdited`, all are taken to. */
export function trueChecksums(response: Parts, wire: Buffer, isEdited = false): Checksums {
  const { body } = response;
  const known: Checksums = new Map();
  visitAllHeaders(response, (value, sumOf) => {
    if (sumOf(wire) === value) known.set(value, 'wire');
    else if (wire !== body && sumOf(body) === value) known.set(value, 'body');
    else if (isEdited) known.set(value, 'wire');
    return value;
  });
  visitSqs(response, undefined, (value, source, sum) => {
    if (source === 'request') known.set(value, 'unchecked');
    else if (isEdited || sum === value) known.set(value, 'body');
    return value;
  });
  return known;
}

/** The true checksums that still stand in `response`, with none left unchecked. */
export function settledChecksums(response: Parts & { checksums?: Checksums }, request: Parts): Checksums {
  const settled: Checksums = new Map();
  const keep = (value: string, fitsRequest = false): string => {
    const subject = response.checksums?.get(value);
    if (subject && subject !== 'unchecked') settled.set(value, subject);
    else if (subject && fitsRequest) settled.set(value, 'request');
    return value;
  };
  visitAllHeaders(response, (value) => keep(value));
  visitSqs(response, request, (value, _, sum) => keep(value, sum === value));
  return settled;
}

/** `checksums` for an interaction that has been edited, so that its request can no longer prove one wrong. */
export function trustingUnchecked(checksums: Checksums): Checksums {
  return new Map([...checksums].map(([value, subject]) => [value, subject === 'unchecked' ? 'request' : subject]));
}
