// How a ticket, and the module that reads it, get into a new process or thread.
import { optionError } from '../options/check';
import { dirname, join, resolve, util, workerThreads } from '../platform/builtins';
import { existsSync, readFileSync } from '../platform/fs';
import { nodeRequire, OWN_FILE } from '../platform/realm';
import type { Ticket } from './protocol';
import { FLAGS_VARIABLE, prepareShim, shimEntry } from './shells';

const VARIABLE = 'CASSETTE_DECK_TICKET';

export function entryPath(name: string): string {
  const path = OWN_FILE && join(dirname(OWN_FILE), 'entries', `${name}.js`);
  if (path && existsSync(path)) return path;
  throw optionError(
    "children needs this package's own files, and this copy is in a bundle. Mark it as external, or set children: false.",
  );
}

/** What a process or a thread must load before any file of this package. Yarn PnP keeps those in a zip file. */
export function loaderFiles(): string[] {
  return process.versions.pnp ? [nodeRequire(OWN_FILE!).resolve('pnpapi')] : [];
}

/** The flags that make a thread load these files first. */
export function requireFlags(files: string[]): string[] {
  return files.flatMap((file) => ['--require', file]);
}

/** Node's own flag, which stands before the script. */
const ASKS_FOR_PERMISSIONS =
  /(?:^|[\s/\\])node(?:\.exe)?["']?(?:\s+--allow-fs-\w+\s+[^\s-]\S*|\s+-\S+)*\s+--(?:experimental-)?permission(?:\s|$)/;

/** The flags that load the preload, and that let it work under the permission model. */
function preloadFlags({ folder }: Ticket, command: string[], options = ''): string {
  const flags = [...loaderFiles(), entryPath('preload')].map((file) => `--require ${JSON.stringify(file)}`);
  if (![command.join(' '), `node ${options}`].some((line) => ASKS_FOR_PERMISSIONS.test(line))) return flags.join(' ');
  const allow = (what: string, path: string): string => JSON.stringify(`--allow-fs-${what}=${join(path, '*')}`);
  const packageRoot = dirname(dirname(OWN_FILE!));
  return [allow('read', packageRoot), allow('read', folder), allow('write', folder), ...flags].join(' ');
}

function nameIn(pair: string): string {
  const name = pair.slice(0, pair.indexOf('='));
  return process.platform === 'win32' ? name.toUpperCase() : name;
}

const ENV_FILE = /(?<=(?:^|[\s/\\])node(?:\.exe)?\s(?:-\S+\s)*)--env-file(?:-if-exists)?[= ]([^\s;&|]+)/g;

/** What Node would take from its `--env-file`. The variable that we set wins over that, so it must hold it too. */
function optionsInEnvFiles(command: string[], cwd = ''): string | undefined {
  const paths = [...command.join(' ').matchAll(ENV_FILE)].map(([, path]) => resolve(cwd, path!));
  const variables = paths.filter(existsSync).map((path) => util.parseEnv(readFileSync(path, 'utf8')));
  return Object.assign({}, ...variables).NODE_OPTIONS;
}

/** The `NAME=value` pairs of the environment for a command, such that any Node process under it uses `ticket`. */
export function withTicket(pairs: string[], ticket: Ticket, command: string[], cwd?: string): string[] {
  const valueOf = (name: string): string | undefined =>
    pairs.find((pair) => nameIn(pair) === name)?.slice(name.length + 1);
  const options = valueOf('NODE_OPTIONS') ?? optionsInEnvFiles(command, cwd);
  const path = valueOf('PATH');
  const flags = preloadFlags(ticket, command, options);
  const own: Record<string, string> = {
    NODE_OPTIONS: options === undefined ? flags : `${flags} ${options}`,
    [FLAGS_VARIABLE]: flags,
    [VARIABLE]: JSON.stringify(ticket),
  };
  if (path !== undefined && prepareShim(ticket.folder, command)) own.PATH = shimEntry(ticket.folder) + path;
  const others = pairs.filter((pair) => !Object.hasOwn(own, nameIn(pair)));
  return [...others, ...Object.entries(own).map(([name, value]) => `${name}=${value}`)];
}

/** Has the workers that this thread starts from now on use `ticket`, or none. */
export function leaveTicketForWorkers(ticket: Ticket | undefined): void {
  workerThreads().setEnvironmentData(VARIABLE, ticket!);
}

/** The ticket that this process or thread was started with. Its code then sees the environment that it was given. */
export function takeTicket(): Ticket | undefined {
  const { env } = process;
  const given = env[VARIABLE];
  if (given === undefined) return workerThreads().getEnvironmentData(VARIABLE) as Ticket | undefined;
  const ticket: Ticket = JSON.parse(given);
  const flags = env[FLAGS_VARIABLE];
  delete env[VARIABLE];
  delete env[FLAGS_VARIABLE];
  if (env.NODE_OPTIONS === flags) delete env.NODE_OPTIONS;
  else env.NODE_OPTIONS &&= env.NODE_OPTIONS.replace(`${flags} `, '');
  env.PATH &&= env.PATH.replace(shimEntry(ticket.folder), '');
  return ticket;
}
