import { type CassetteRequest, type CassetteResponse, changed, wireBody } from '../message';
import { type HeaderVisitor, visitHeaders } from './in-headers';
import { visitSqs } from './in-sqs';

/** The response, with each checksum that was true made true of the body as it is now, and of the `live` request. */
export function withTrueChecksums(response: CassetteResponse, live?: CassetteRequest): CassetteResponse {
  const known = response.checksums;
  if (!known?.size) return response;
  const checksums = new Map(known);
  const renew = (value: string, sum: string): string => {
    checksums.set(sum, known.get(value)!);
    return sum;
  };
  const body = visitSqs(response, live, (value, source, sum) =>
    sum !== undefined && known.get(value) === source ? renew(value, sum) : value,
  );
  const corrected = changed(response, { body, checksums });
  const wire = wireBody(corrected) ?? body;
  const correct: HeaderVisitor = (value, sumOf) => {
    if (!known.has(value)) return value;
    return renew(value, sumOf(known.get(value) === 'wire' ? wire : body));
  };
  corrected.headers = visitHeaders(response.headers, correct);
  if (response.trailers) corrected.trailers = visitHeaders(response.trailers, correct);
  return corrected;
}
