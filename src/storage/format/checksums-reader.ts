// A response's `checksums`: read from the file, or worked out for a file that does not say.
import { type Checksums, hasChecksums, settledChecksums, trueChecksums } from '../../message/checksums/known';
import type { Interaction } from '../../message/interaction';
import { type CassetteResponse, intactOriginal } from '../../message/message';
import { Malformed, type Place } from './unreadable';
import { readFields } from './value-reader';

export function readChecksums(value: unknown, place: Place): Checksums {
  const checksums: Checksums = new Map();
  for (const [sum, subject] of Object.entries(readFields(value, place))) {
    if (subject !== 'wire' && subject !== 'body' && subject !== 'request') {
      throw new Malformed([...place, sum], 'must be "wire", "body" or "request".');
    }
    checksums.set(sum, subject);
  }
  return checksums;
}

/** Whether the checksums of a response can be of its body, and not of an object of which that is none or a part. */
function isWhole({ status, headers, body, open, error }: CassetteResponse): boolean {
  const isComposite = headers.get('x-amz-checksum-type') === 'COMPOSITE';
  return status !== 206 && body.length > 0 && !open && !error && !isComposite;
}

/** An edit by hand shows in original bytes that no longer fit, or in a length that does not. */
function showsEdit(response: CassetteResponse): boolean {
  const { headers, body, original } = response;
  if (original) return !intactOriginal(response);
  const declared = headers.get('content-length');
  return declared !== undefined && !headers.has('content-encoding') && Number(declared) !== body.length;
}

/** Works out which checksums were true, for a response whose file does not list them. */
export function inferChecksums({ request, response }: Interaction): void {
  if (!response || response.checksums || !hasChecksums(response)) return;
  const wire = response.original?.bytes ?? response.body;
  response.checksums = trueChecksums(response, wire, isWhole(response) && showsEdit(response));
  response.checksums = settledChecksums(response, request);
}
