// Whether a replayed body keeps its content coding.
import { canDecode, codingsOf, decode } from './coding';
import type { Interaction } from './interaction';
import { type CassetteRequest, type CassetteResponse, changed } from './message';

/** Whether an `Accept-Encoding` value allows `coding` (RFC 9110, section 12.5.3). An empty one allows none. */
function accepts(acceptEncoding: string, coding: string): boolean {
  const allowed = new Map<string, boolean>();
  for (const item of acceptEncoding.toLowerCase().split(',')) {
    const name = item.split(';')[0]!.trim();
    allowed.set(name.replace(/^x-/, ''), !/;\s*q=0(?:\.0*)?\s*$/.test(item));
  }
  return allowed.get(coding.replace(/^x-/, '')) ?? allowed.get('*') ?? false;
}

/** Notes on a compressed response that has been read from a file what its request accepted. */
export function noteAccepted({ request, response }: Interaction): void {
  if (response?.headers.has('content-encoding')) response.acceptedThen = request.headers.get('accept-encoding') ?? '';
}

/** A recorded response, without its coding if `live` can't take that. Any other is given back as it is. */
export function inAcceptedCoding(response: CassetteResponse, live: CassetteRequest): CassetteResponse {
  const { acceptedThen } = response;
  // A range counts the coded bytes.
  if (acceptedThen === undefined || response.status === 206) return response;
  const acceptedNow = live.headers.get('accept-encoding') ?? '';
  const codings = codingsOf(response.headers);
  const refused = codings.filter((coding) => !accepts(acceptedNow, coding));
  // A server that compressed unasked would do so again, but no client can undo a coding that its Node lacks.
  const mustDecode = refused.some((coding) => accepts(acceptedThen, coding) || !canDecode(coding));
  if (!mustDecode) return response;
  const body = response.encoded ? decode(response.body, codings) : response.body;
  if (!body) return response;
  const headers = response.headers.copy();
  headers.delete('content-encoding');
  return changed(response, { headers, body, encoded: false, original: undefined });
}
