// Runs a guide's GitHub Actions workflow on this machine, each job in a checkout of its own.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { scratch } from './scratch.mjs';

const ACTIONS = {
  'actions/checkout@v4': ({ source, cwd }) => cpSync(source, cwd, { recursive: true, verbatimSymlinks: true }),
  'actions/upload-artifact@v4': ({ cwd, artifacts }, { name, path }) =>
    cpSync(join(cwd, path), join(artifacts, name), { recursive: true }),
  'actions/download-artifact@v4': ({ cwd, artifacts }, { path }) =>
    cpSync(artifacts, join(cwd, path), { recursive: true }),
};

/** The steps with each `${{ context.name }}` filled in. */
function filledIn(steps, contexts) {
  const text = JSON.stringify(steps);
  return JSON.parse(text.replace(/\$\{\{ (\w+)\.(\w+) \}\}/g, (_, context, name) => contexts[context][name]));
}

/** Runs the jobs in the order written, as far as the first step that fails. Gives its exit code, and all output. */
export async function runWorkflow(reader, path, secrets = {}) {
  const artifacts = scratch(reader.t);
  let output = '';
  for (const job of Object.values(load(reader.read(path)).jobs)) {
    for (const shard of job.strategy?.matrix.shard ?? [undefined]) {
      const cwd = scratch(reader.t);
      for (const step of filledIn(job.steps, { matrix: { shard }, secrets })) {
        if (step.uses) ACTIONS[step.uses]({ source: reader.dir, cwd, artifacts }, step.with);
        // The checkout has brought node_modules along.
        if (step.uses || step.run === 'npm ci') continue;
        const result = await reader.shell(step.run, { cwd, env: { CI: 'true', ...step.env } });
        output += result.output;
        if (result.code !== 0) return { code: result.code, output };
      }
    }
  }
  return { code: 0, output };
}
