// A shell may set NODE_OPTIONS, and so drop the preload. A line gets it back in that assignment. For a script, a `node`
// of ours, first on the PATH, puts it back.
import { CassetteError } from '../errors';
import { join } from '../platform/builtins';
import { existsSync, mkdirSync, renameSync, writeFileSync } from '../platform/fs';

/** The variable that holds the flags which were put before the user's own NODE_OPTIONS. */
export const FLAGS_VARIABLE = 'CASSETTE_DECK_FLAGS';

const SHIM = `own=\${0%/*}:
case $PATH in *"$own"*) PATH=\${PATH%%"$own"*}\${PATH#*"$own"} ;; esac
node=$(command -v node) || exec node
case $1 in --run*) PATH=$own$PATH ;; esac
case $NODE_OPTIONS in
  *"$${FLAGS_VARIABLE}"*) ;;
  *) export NODE_OPTIONS="$${FLAGS_VARIABLE}\${NODE_OPTIONS:+ $NODE_OPTIONS}" ;;
esac
exec "$node" "$@"
`;

/** Dash, which is many systems' `sh`, drops a variable with a name such as INPUT_REPO-NAME. With -p, bash reads no file. */
function shebang(): string {
  return existsSync('/bin/bash') ? '#!/bin/bash -p\n' : '#!/bin/sh\n';
}

const NODE = /(?:^|[/\\])node(?:js|\.exe)?$/i;
const SHELL = /(?:^|[/\\])(?:(?:ba|da|z|k)?sh|env|cmd(?:\.exe)?)$/i;
const POSIX_SHELL = /(?:^|\/)(?:ba|da|z|k)?sh$/;
const DROPS_OPTIONS =
  /\bNODE_OPTIONS=(?![^;&|]*(?:\$\{?|%)(?:NODE_OPTIONS|CASSETTE_DECK_FLAGS))|(?:\bunset|\s-u) +NODE_OPTIONS\b/;
const NODE_BY_PATH = /\/node["']?(?:\s|$)/;

/** A word with its quotes, or what ends a command. */
const TOKEN = /(?:'[^']*'|"(?:\\[^]|[^"\\])*"|\\[^]|[^\s;&|()'"\\])+|[;&|()\n]/g;
/** After these, a word may still be an assignment. */
const BEFORE_ASSIGNMENT = /^(?:[;&|()\n{]|export|env|exec|then|else|do|\w+=[^]*)$/;

function withFlagsInAssignments(line: string): string {
  let mayAssign = true;
  return line.replace(TOKEN, (token) => {
    const isReplacing = mayAssign && token.startsWith('NODE_OPTIONS=') && !/\$\{?NODE_OPTIONS/.test(token);
    mayAssign = /^[;&|()\n]$/.test(token) || (mayAssign && BEFORE_ASSIGNMENT.test(token));
    return isReplacing ? token.replace('=', () => `="$${FLAGS_VARIABLE} "`) : token;
  });
}

/** The arguments of a program, such that a shell's line keeps the preload where it sets NODE_OPTIONS. */
export function keepingPreload(program: string, args: string[]): string[] {
  if (process.platform === 'win32' || !POSIX_SHELL.test(program)) return args;
  // A here-document is text, which is not told from commands here.
  const isLine = (arg: string, index: number): boolean => /^-\w*c$/.test(args[index - 1] ?? '') && !arg.includes('<<');
  return args.map((arg, index) => (isLine(arg, index) ? withFlagsInAssignments(arg) : arg));
}

/** The start of a PATH that leads to our `node`, for a ticket's folder. */
export function shimEntry(folder: string): string {
  return `${join(folder, 'bin')}:`;
}

/** Whether a command is to have our `node` on its PATH. It is written if so. `node --run` starts a shell unseen. */
export function prepareShim(folder: string, [program, first]: string[]): boolean {
  if (process.platform === 'win32' || (NODE.test(program!) && !first?.startsWith('--run'))) return false;
  const path = join(folder, 'bin', 'node');
  const draft = `${path}.${process.pid}`;
  try {
    if (existsSync(path)) return true;
    if (!existsSync(folder)) return false;
    mkdirSync(join(folder, 'bin'), { recursive: true });
    writeFileSync(draft, shebang() + SHIM, { mode: 0o700 });
    renameSync(draft, path);
    return true;
  } catch {
    // The permission model forbids it.
    return false;
  }
}

/** The error for a shell line that drops the preload where our `node` can't put it back. */
export function lostPreloadError([program, ...args]: string[], pairs: string[]): Error | undefined {
  // What a line only prints is no assignment.
  const line = args.join(' ').replace(/\b(?:echo|printf)\s[^;&|\n]*/g, '');
  const isWindows = process.platform === 'win32';
  const setsOptions = DROPS_OPTIONS.test(line) && !/\bcross-env\b/.test(line);
  if (!SHELL.test(program!) || !setsOptions) return undefined;
  const hasPath = pairs.some((pair) => pair.startsWith('PATH='));
  if (!isWindows && hasPath && !NODE_BY_PATH.test(line)) return undefined;
  const fix = isWindows ? 'set NODE_OPTIONS=%NODE_OPTIONS% ...' : 'NODE_OPTIONS="$NODE_OPTIONS ..."';
  return new CassetteError(
    'ERR_CASSETTE_ESCAPED',
    'A shell line replaces NODE_OPTIONS, so the requests of its Node process would go live. ' +
      `Keep what is there, as in ${fix}, or start it inside withoutCassette.`,
  );
}
