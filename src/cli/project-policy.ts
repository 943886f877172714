import { defaultsFor, joinRedact } from '../cassette/settings';
import type { RedactOptions } from '../secrets/find/names';
import { SecretPolicy } from '../secrets/policy';
import { projectOf } from '../storage/project';

/** What counts as a secret in this project: what its config file says, with `added` over that. */
export function projectPolicy(added: RedactOptions = {}): SecretPolicy {
  const { redact, placeholders } = defaultsFor(projectOf());
  return new SecretPolicy(joinRedact(redact, added), placeholders);
}
