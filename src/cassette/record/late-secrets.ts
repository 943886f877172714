// A value may show itself to be a secret only after its cassette is saved, as when a hook logs in and a test sends the
// token. So each save notes the long words of its replies, and a cassette that holds a new secret is saved again.
import { flattened } from '../../message/conversation';
import type { Interaction } from '../../message/interaction';
import { existsSync } from '../../platform/fs';
import { addTo } from '../../platform/groups';
import { remember } from '../../secrets/find/known';
import { SecretRemover } from '../../secrets/remove/secret-remover';
import { saveCassette } from '../../storage/save';
import { detached } from '../../text/byte-strings';
import { longestWord } from '../../text/value-search';
import type { Opened } from '../open';

type Saved = Pick<Opened, 'path' | 'policy' | 'settings'>;

const WORD = /[a-z\d]{8,}/gi;
/** A token stands near the start of a reply, or in a small one. */
const SEARCHED_BYTES = 16 * 1024;
const MAX_WORDS = 2000;

const holders = new Map<string, Saved[]>();

export function noteSaved({ path, policy, settings }: Opened, interactions: Interaction[]): void {
  const saved = { path, policy, settings };
  const words = new Set<string>();
  for (const { response } of policy.inRequests ? flattened(interactions) : []) {
    if (!response || words.size > MAX_WORDS) continue;
    const text = `${response.headers.raw.join()} ${response.body.toString('latin1', 0, SEARCHED_BYTES)}`;
    for (const word of text.match(WORD) ?? []) if (!/^[A-Za-z][a-z]*$/.test(word)) words.add(word);
  }
  for (const word of words) addTo(holders, detached(word), saved);
}

/** Has the secrets of a run removed from every cassette that this process has saved, or will. */
export async function spreadSecrets({ findings }: SecretRemover): Promise<void> {
  const fresh = remember(findings.shown.values());
  for (const { path, policy, settings } of new Set(
    fresh.flatMap(({ value }) => holders.get(longestWord(value)) ?? []),
  )) {
    if (!settings.storage && !existsSync(path)) continue;
    await saveCassette(
      path,
      (current) => new SecretRemover(policy).remove(current?.interactions ?? []),
      settings.storage,
    );
  }
}
