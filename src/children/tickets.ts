// How a ticket, and the module that reads it, get into a new process or thread.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { optionError } from '../options/check';
import { workerThreads } from '../platform/dependencies';
import { OWN_FILE } from '../platform/realm';
import type { Ticket } from './protocol';

const VARIABLE = 'CASSETTE_DECK_TICKET';

/** The file of one of this package's entries. */
export function entryPath(name: string): string {
  const path = OWN_FILE && join(dirname(OWN_FILE), 'entries', `${name}.js`);
  if (path && existsSync(path)) return path;
  throw optionError(
    "children needs this package's own files, and this copy is in a bundle. Mark it as external, or set children: false.",
  );
}

function preloadFlag(): string {
  return `--require ${JSON.stringify(entryPath('child'))}`;
}

/** The `NAME=value` pairs of an environment, such that any Node process under it uses `ticket`. */
export function withTicket(pairs: string[], ticket: Ticket): string[] {
  const isOptions = (pair: string): boolean => /^NODE_OPTIONS=/i.test(pair);
  const options = pairs.find(isOptions)?.slice('NODE_OPTIONS='.length);
  // The child takes ours off again, so that its code sees the environment that it was given.
  const own = `NODE_OPTIONS=${preloadFlag()}${options === undefined ? '' : ` ${options}`}`;
  return [
    ...pairs.filter((pair) => !isOptions(pair) && !pair.startsWith(`${VARIABLE}=`)),
    own,
    `${VARIABLE}=${JSON.stringify(ticket)}`,
  ];
}

/** Has the workers that this thread starts from now on use `ticket`, or none. */
export function leaveTicketForWorkers(ticket: Ticket | undefined): void {
  workerThreads().setEnvironmentData(VARIABLE, ticket!);
}

/** The ticket that this process or thread was started with. It is taken out of the environment. */
export function takeTicket(): Ticket | undefined {
  const { env } = process;
  const given = env[VARIABLE];
  if (given === undefined) return workerThreads().getEnvironmentData(VARIABLE) as Ticket | undefined;
  delete env[VARIABLE];
  const flag = preloadFlag();
  if (env.NODE_OPTIONS === flag) delete env.NODE_OPTIONS;
  else env.NODE_OPTIONS &&= env.NODE_OPTIONS.replace(`${flag} `, '');
  return JSON.parse(given);
}
