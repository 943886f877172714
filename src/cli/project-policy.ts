import { defaultsFor, joinRedact } from '../cassette/config/settings';
import type { Interaction } from '../message/interaction';
import { type Project, projectOf } from '../project/project';
import { remember } from '../secrets/find/known';
import type { RedactOptions } from '../secrets/find/names';
import { SecretPolicy } from '../secrets/policy';
import { SecretRemover } from '../secrets/remove/secret-remover';
import { loadFile } from '../storage/load';
import { detached } from '../text/byte-strings';
import { forEachFile, type Found } from './files';
import { projectFor } from './workspace';

/** What counts as a secret in a project: what its config file says, with `added` over that. */
function projectPolicy(added: RedactOptions = {}, project: Project = projectOf()): SecretPolicy {
  const { redact, placeholders } = defaultsFor(project);
  return new SecretPolicy(joinRedact(redact, added), placeholders);
}

/** Gives the same for any file, by the config of its own package in a workspace. */
export function policiesByFile(added: RedactOptions = {}): (path: string) => SecretPolicy {
  const policies = new Map([[projectOf().root, projectPolicy(added)]]);
  return (path) => {
    const project = projectFor(path);
    if (!policies.has(project.root)) policies.set(project.root, projectPolicy(added, project));
    return policies.get(project.root)!;
  };
}

/** Interactions as they may be shown or copied. An earlier release, or another tool, may have left secrets in them. */
export function withoutSecrets(interactions: Interaction[], policy = projectPolicy()): Interaction[] {
  return new SecretRemover(policy).remove(interactions);
}

/** Learns the secrets of all the files first, since one may show what a value in another is. */
export async function rememberSecretsOf(files: Found[], policyFor: (path: string) => SecretPolicy): Promise<void> {
  if (files.length < 2) return;
  // A file that can't be read is reported when its turn comes.
  await forEachFile(files, ({ path }) => {
    const remover = new SecretRemover(policyFor(path));
    for (const interaction of loadFile(path).interactions) remover.learn(interaction);
    remember([...remover.findings.shown.values()].map((secret) => ({ ...secret, value: detached(secret.value) })));
  });
}
