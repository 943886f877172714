import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import test from 'ava';
import { ROOT } from '../support/processes.mjs';

const SOURCE = join(ROOT, 'src');

function importsOf(file) {
  const targets = [...readFileSync(file, 'utf8').matchAll(/ from '(\.[^']*)';/g)];
  const paths = targets.map(([, target]) => join(dirname(file), target));
  return paths.flatMap((path) => [`${path}.ts`, join(path, 'index.ts')]).filter((path) => existsSync(path));
}

test('no source file imports itself by way of others, even for a type', (t) => {
  const done = new Set();
  const circles = [];
  const visit = (file, trail) => {
    if (trail.includes(file)) circles.push(trail.slice(trail.indexOf(file)).map((step) => relative(SOURCE, step)));
    if (trail.includes(file) || done.has(file)) return;
    for (const target of importsOf(file)) visit(target, [...trail, file]);
    done.add(file);
  };
  const files = readdirSync(SOURCE, { recursive: true }).filter((name) => name.endsWith('.ts'));
  for (const name of files) visit(join(SOURCE, name), []);
  t.true(done.size > 100);
  t.deepEqual(circles, []);
});
