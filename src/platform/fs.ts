// Node's file functions as they were when this package loaded. A test may stub them later, or count their calls.
import { getBuiltinModule } from './builtins';

const fs = getBuiltinModule('node:fs');

/** A getter is not read, since it would load more of Node. */
const originals: [name: string, original: unknown][] = [];
for (const name of Object.getOwnPropertyNames(fs)) {
  const { value, writable } = Object.getOwnPropertyDescriptor(fs, name)!;
  if (writable && typeof value === 'function') originals.push([name, value]);
}

/** Runs `load` without any stub on Node's file functions, since loading reads files and fs-extra copies them all. */
export function withoutFileStubs<T>(load: () => T): T {
  const stubbed = originals.filter((entry) => fs[entry[0] as keyof typeof fs] !== entry[1]);
  const stubs = stubbed.map(([name]): [string, unknown] => [name, Reflect.get(fs, name)]);
  for (const [name, original] of stubbed) Reflect.set(fs, name, original);
  try {
    return load();
  } finally {
    for (const [name, stub] of stubs) Reflect.set(fs, name, stub);
  }
}

/** Each is Node's own function of that name. */
export const {
  closeSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  utimesSync,
} = fs;

/** These three call `fs.openSync` and others in turn, as those are at that moment. */
function unstubbed<F extends (...args: never[]) => unknown>(call: F): F {
  return ((...args) => withoutFileStubs(() => call(...args))) as F;
}

export const appendFileSync = unstubbed(fs.appendFileSync);
export const readFileSync = unstubbed(fs.readFileSync);
export const writeFileSync = unstubbed(fs.writeFileSync);
