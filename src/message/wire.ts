import { inAcceptedCoding } from './accepted';
import { withTrueChecksums } from './checksums/correct';
import { trustingUnchecked } from './checksums/known';
import { eventSizes, sliceBy } from './events';
import { allowsBody, type Interaction } from './interaction';
import { type CassetteRequest, type CassetteResponse, changed, type Message, wireBody } from './message';
import type { HeaderList } from './headers';

/** A response ready to send: its headers agree with its bytes. */
export interface Wire {
  headers: HeaderList;
  /** The body: one piece an event, or else a single piece, or none. */
  pieces: Buffer[];
  trailers?: HeaderList;
}

/**
 * Compresses the body if its headers say so, corrects `Content-Length` and checksums, and cuts an event stream into
 * events. With the `live` request, a recorded response is also fitted to what that accepts and sends.
 */
export function toWire(method: string, given: CassetteResponse, live?: CassetteRequest): Wire {
  if (!allowsBody(method, given.status)) return { headers: given.headers.copy(), pieces: [], trailers: given.trailers };
  const response = withTrueChecksums(live ? inAcceptedCoding(given, live) : given, live);
  const headers = response.headers.copy();
  let bytes = wireBody(response);
  if (!bytes) {
    headers.delete('content-encoding');
    bytes = response.body;
  }
  correctLength(headers, bytes.length, isUnfinished(response));
  const isReadable = bytes === response.body && !response.encoded;
  const sizes = isReadable ? eventSizes(response) : undefined;
  const pieces = sizes ? sliceBy(bytes, sizes) : [bytes];
  return { headers, pieces: pieces.filter((piece) => piece.length > 0), trailers: response.trailers };
}

function isUnfinished({ open, error }: CassetteResponse): boolean {
  return Boolean(open || error);
}

/** Makes a declared length agree with a body of `length` bytes. An unfinished body must fall short of it. */
function correctLength(headers: HeaderList, length: number, unfinished: boolean): void {
  const declared = headers.get('content-length');
  if (declared === undefined) return;
  const agrees = unfinished ? Number(declared) > length : Number(declared) === length;
  if (!agrees) headers.set('content-length', String(unfinished ? length + 1 : length));
}

function withTrueLength<T extends Message>(message: T, unfinished: boolean): T {
  if (!message.headers.has('content-length')) return message;
  const headers = message.headers.copy();
  correctLength(headers, (wireBody(message) ?? message.body).length, unfinished);
  return changed(message, { headers } as Partial<T>);
}

/** A checksum of the old body could give away a short secret, so a saved one is of the new body where it can be. */
function withSavedChecksums(response: CassetteResponse): CassetteResponse {
  const { checksums } = response;
  return checksums ? withTrueChecksums(changed(response, { checksums: trustingUnchecked(checksums) })) : response;
}

/** An edited interaction, with each `Content-Length` and its response's checksums corrected. */
export function withTrueLengths(interaction: Interaction): Interaction {
  const { request, response } = interaction;
  const corrected = { ...interaction };
  if (!request.partial) corrected.request = withTrueLength(request, false);
  if (response && allowsBody(request.method, response.status)) {
    corrected.response = withTrueLength(withSavedChecksums(response), isUnfinished(response));
  }
  return corrected;
}
