// What a shared login gave. A client may keep it, and put it anywhere in the requests of a later test.
import type { Interaction } from '../../message/interaction';
import { slotValues } from '../find/slot-values';
import type { SecretPolicy } from '../policy';

const issued = new Map<string, string>();

/** Notes the secrets in a response, to be removed from every cassette that this process saves. */
export function noteIssuedSecrets({ response }: Interaction, { inResponses }: SecretPolicy): void {
  if (!response || !inResponses) return;
  for (const [slot, value] of slotValues(response, inResponses)) issued.set(value, slot);
}

/** Those secrets, each with its slot. */
export function issuedSecrets(): Iterable<[value: string, slot: string]> {
  return issued;
}
