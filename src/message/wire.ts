import { eventSizes, sliceBy } from './events';
import { allowsBody, type Interaction } from './interaction';
import { type CassetteResponse, changed, type Message, wireBody } from './message';
import type { HeaderList } from './headers';

/** A response ready to send: its headers agree with its bytes. */
export interface Wire {
  headers: HeaderList;
  /** The body: one piece an event, or else a single piece, or none. */
  pieces: Buffer[];
}

/** Compresses the body if its headers say so, corrects `Content-Length`, and cuts an event stream into events. */
export function toWire(method: string, response: CassetteResponse): Wire {
  const headers = response.headers.copy();
  if (!allowsBody(method, response.status)) return { headers, pieces: [] };
  let bytes = wireBody(response);
  if (!bytes) {
    headers.delete('content-encoding');
    bytes = response.body;
  }
  correctLength(headers, bytes.length, Boolean(response.open || response.error));
  const sizes = bytes === response.body && !response.encoded ? eventSizes(response) : undefined;
  return {
    headers,
    pieces: sizes ? sliceBy(bytes, sizes).filter((piece) => piece.length > 0) : bytes.length > 0 ? [bytes] : [],
  };
}

/** Makes a declared length agree with a body of `length` bytes. An unfinished body must fall short of it. */
function correctLength(headers: HeaderList, length: number, unfinished: boolean): void {
  const declared = headers.get('content-length');
  if (declared === undefined) return;
  if (unfinished ? !(Number(declared) > length) : Number(declared) !== length)
    headers.set('content-length', String(unfinished ? length + 1 : length));
}

function withTrueLength<T extends Message>(message: T, unfinished: boolean): T {
  if (!message.headers.has('content-length')) return message;
  const headers = message.headers.copy();
  correctLength(headers, (wireBody(message) ?? message.body).length, unfinished);
  return changed(message, { headers } as Partial<T>);
}

/** An edited interaction, with each `Content-Length` corrected. */
export function withTrueLengths(interaction: Interaction): Interaction {
  const { request, response } = interaction;
  return {
    ...interaction,
    request: request.partial ? request : withTrueLength(request, false),
    ...(response &&
      allowsBody(request.method, response.status) && {
        response: withTrueLength(response, Boolean(response.open || response.error)),
      }),
  };
}
