import { sealedError } from '../../cassette/explain/refusals';
import type { Interaction } from '../../message/interaction';
import { intactOriginal } from '../../message/message';
import { dirname } from '../../platform/builtins';
import { counted } from '../../platform/notices';
import { displayPath } from '../../project/names';
import { SecretRemover } from '../../secrets/remove/secret-remover';
import { clearLeftoversOnce } from '../../storage/disk/leftovers';
import { loadFile } from '../../storage/load';
import { foreignError } from '../../storage/revision';
import { saveCassette } from '../../storage/save';
import type { Command, Input } from '../command';
import { findCassettes, forEachFile, reportProblems, shownPath } from '../files';
import { say, sayJson } from '../output';
import { policiesByFile, rememberSecretsOf } from '../project-policy';

const SCRUB_FLAGS: Record<string, string> = {
  headers: 'header',
  query: 'query',
  fields: 'field',
  cookies: 'cookie',
};

/** A body that was edited by hand still has its old self in its original bytes. Writing it anew leaves those out. */
function hasStaleOriginal({ request, response }: Interaction): boolean {
  return [request, response].some((message) => message?.original && !intactOriginal(message));
}

function scrubbed(interactions: Interaction[], remover: SecretRemover): Interaction[] {
  return remover
    .remove(interactions)
    .map((interaction) => (hasStaleOriginal(interaction) ? { ...interaction } : interaction));
}

/** The lists of the `redact` option that the flags stand for. One flag may hold several names, between commas. */
function redactLists(flags: Input['flags']): Record<string, string[] | undefined> {
  const lists: Record<string, string[] | undefined> = {};
  for (const [kind, flag] of Object.entries({ ...SCRUB_FLAGS, keep: 'keep' })) {
    const names = flags[flag]?.flatMap((value) => [value, ...value.split(',')]);
    lists[kind] = names?.filter(Boolean);
  }
  return lists;
}

export const scrub: Command = {
  usage: '[paths] [options]',
  summary: 'Remove what a recording would, and any names given, from saved cassettes.',
  flags: {
    header: { value: 'name', help: 'Also redact this header. Each of these four may repeat.' },
    query: { value: 'name', help: 'Also redact this query parameter.' },
    field: { value: 'name', help: 'Also redact this field of a body.' },
    cookie: { value: 'name', help: 'Also redact this cookie in Set-Cookie.' },
    keep: { value: 'name', help: 'Leave this name out of the default ones. May repeat.' },
  },
  async run({ paths, flags }) {
    const policyFor = policiesByFile(redactLists(flags));
    const files = findCassettes(paths);
    await rememberSecretsOf(files, policyFor);
    const changed: { path: string; interactions: number }[] = [];
    const problems = await forEachFile(files, async ({ path }) => {
      // A scrub that was cut short may have left the old side files.
      clearLeftoversOnce(dirname(path), path);
      const { interactions, foreign } = loadFile(path);
      const policy = policyFor(path);
      const remover = new SecretRemover(policy);
      const after = scrubbed(interactions, remover);
      if (remover.sealedSecret) throw sealedError(displayPath(path), remover.sealedSecret);
      const count = after.filter((interaction, index) => interaction !== interactions[index]).length;
      if (count === 0) return;
      if (foreign) throw foreignError(displayPath(path), foreign, 'scrub it');
      await saveCassette(path, (current) => scrubbed(current?.interactions ?? [], new SecretRemover(policy)));
      changed.push({ path: displayPath(path), interactions: count });
      if (flags.json) return;
      say([`${shownPath(path)}: ${counted(count, 'interaction')} scrubbed`]);
    });
    if (flags.json) sayJson({ checked: files.length, changed, problems });
    else {
      const lines = [`Scrubbed ${changed.length} of ${counted(files.length, 'cassette')}.`];
      if (changed.length > 0) lines.push('A secret that was ever committed is still in the history. Revoke it.');
      say(lines);
      reportProblems(problems);
    }
    return problems.length === 0;
  },
};
