import { join } from 'node:path';
import { SAMPLES } from './foreign-samples.mjs';
import { scratch, writeFiles } from './scratch.mjs';

/** Writes one of the samples, or other contents, to a scratch folder. */
export function sample(t, name, contents = SAMPLES[name]) {
  const dir = scratch(t);
  writeFiles(dir, { [name]: contents });
  return { dir, path: join(dir, name) };
}
