// A call's status, to and from what an HTTP/2 response holds.
import type { Failure } from '../../message/failure';
import type { HeaderList } from '../../message/headers';
import { readHeaders } from '../client-values';
import { CODES, type Metadata, type MetadataClass, type Status } from './internals';

/** A status without its metadata. */
export type CallEnding = Omit<Status, 'metadata'>;

/** https://github.com/grpc/grpc/blob/master/doc/http-grpc-status-mapping.md */
const BY_HTTP_STATUS: Record<number, number> = {
  400: CODES.internal,
  401: CODES.unauthenticated,
  403: CODES.permissionDenied,
  404: CODES.unimplemented,
  429: CODES.unavailable,
  502: CODES.unavailable,
  503: CODES.unavailable,
  504: CODES.unavailable,
};

const BY_RESET_CODE: Record<number, number> = {
  7: CODES.unavailable,
  8: CODES.cancelled,
  11: CODES.resourceExhausted,
  12: CODES.permissionDenied,
};

/** Metadata as a client reads it from `headers`, where Node has joined repeats. */
export function metadataOf(
  Class: MetadataClass,
  headers: Iterable<[string, string]>,
  without: string[] = [],
): Metadata {
  const values = new Map<string, string[]>();
  for (const [given, value] of headers) {
    const name = given.toLowerCase();
    if (!without.includes(name)) values.set(name, [...(values.get(name) ?? []), value]);
  }
  const joined = [...values].map(([name, all]) => [name, name === 'set-cookie' ? all : all.join(', ')]);
  return Class.fromHttp2Headers(Object.fromEntries(joined));
}

export function trailersOf({ code, details, metadata }: Status): HeaderList {
  // The trip through bytes replaces half of a surrogate pair, which `encodeURI` would throw for.
  const message = encodeURI(Buffer.from(details).toString()).replace(/(?<!^)%20(?!$)/g, ' ');
  return readHeaders({ ...metadata.toHttp2Headers(), 'grpc-status': code, 'grpc-message': message || undefined });
}

function decoded(message: string): string {
  try {
    return decodeURI(message);
  } catch {
    return message;
  }
}

export function statusOf(Class: MetadataClass, trailers: HeaderList, httpStatus: number): Status {
  const metadata = metadataOf(Class, trailers, ['grpc-status', 'grpc-message']);
  const code = trailers.get('grpc-status');
  if (code !== undefined) return { code: Number(code), details: decoded(trailers.get('grpc-message') ?? ''), metadata };
  const details = `Received HTTP status code ${httpStatus}`;
  return { code: BY_HTTP_STATUS[httpStatus] ?? CODES.unknown, details, metadata };
}

/** How a call ends when its stream or its connection fails. */
export function endingOf(failure: Failure): CallEnding {
  const { rstCode } = failure as { rstCode?: number };
  const code = rstCode === undefined ? CODES.unavailable : (BY_RESET_CODE[rstCode] ?? CODES.internal);
  return { code, details: failure.message };
}
