// Checksums that stand in headers and trailers.
import type { HeaderList } from '../headers';
import { algorithmNamed } from './algorithms';

/** As much of a message as its checksums depend on. */
export interface Parts {
  headers: HeaderList;
  body: Buffer;
  trailers?: HeaderList;
}

/** Is shown a checksum and the way to work it out for any bytes, and gives the value to stand in its place. */
export type HeaderVisitor = (value: string, sumOf: (bytes: Buffer) => string) => string;

const CHECKSUM_HEADER = /^(?:content-(md5)|x-amz-(crc32)|x-amz-checksum-(\w+)|(?:content-|repr-)?digest|x-goog-hash)$/i;
/** One of a list, such as `md5=…` or `sha-256=:…:`. The groups are what leads up to it, its algorithm and itself. */
const LISTED = /(?<=^|,)(\s*([\w-]+)=:?)([\w+/]+=*)(?=:?\s*(?:[,;]|$))/g;

/** Whether any header may be a checksum. */
export function hasChecksumHeader(headers: HeaderList | undefined): boolean {
  const raw = headers?.raw ?? [];
  for (let at = 0; at < raw.length; at += 2) if (CHECKSUM_HEADER.test(raw[at]!)) return true;
  return false;
}

function encodeLike(value: string, sum: Buffer): string {
  const isHex = value.length === sum.length * 2 && /^[\da-f]+$/i.test(value);
  if (!isHex) return sum.toString('base64');
  return /[A-F]/.test(value) ? sum.toString('hex').toUpperCase() : sum.toString('hex');
}

function visitOne(value: string, algorithmName: string, visit: HeaderVisitor): string {
  const algorithm = algorithmNamed(algorithmName);
  // A composite checksum ends in its number of parts, and a marker is no checksum at all.
  if (!algorithm || !/^[\w+/]+=*$/.test(value)) return value;
  return visit(value, (bytes) => encodeLike(value, algorithm(bytes)));
}

/** A copy of `headers`, with each checksum as `visit` gives it. */
export function visitHeaders(headers: HeaderList, visit: HeaderVisitor): HeaderList {
  return headers.copy((value, name) => {
    const match = CHECKSUM_HEADER.exec(name);
    if (!match) return value;
    const [, md5, decimalCrc, named] = match;
    if (decimalCrc) return visit(value, (bytes) => String(algorithmNamed(decimalCrc)!(bytes).readUInt32BE()));
    const algorithm = md5 ?? named;
    if (algorithm) return visitOne(value, algorithm, visit);
    return value.replace(LISTED, (_, lead: string, listed: string, sum: string) => lead + visitOne(sum, listed, visit));
  });
}
