import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const page = readFileSync(join(import.meta.dirname, '../../docs/recipes.md'), 'utf8');

/** The options in the example under a heading. */
export function recipeFor(heading) {
  const [, code] = page.slice(page.indexOf(`## ${heading}\n`)).match(/```text\n([^]*?)```/);
  return new Function(`return { ${code} }`)();
}

/** The options that the page of recipes gives for each SDK. */
export const RECIPES = Object.fromEntries(
  [...page.matchAll(/^\| (.+?) \| (?:None|`(.+?)`) \|/gm)].map(([, name, options = '']) => [
    name,
    new Function(`return { ${options} }`)(),
  ]),
);
