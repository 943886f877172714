// Where a process finds the cassettes of another, given that one's private folder.
import { join } from '../platform/builtins';
import { existsSync } from '../platform/fs';

const PIPES = '\\\\?\\pipe';

/** In a ticket, this says that no temporary folder could be written to. Nothing can be made below it. */
export const NO_FOLDER = '/dev/null/deck';

/** The socket that the cassettes' own thread serves, and the one that a helper serves even while that is blocked. */
export type SocketName = 'channel' | 'helper';

/** The address of a socket: a named pipe if the folder is on Windows. */
export function socketAddress(folder: string, name: SocketName): string {
  return folder.startsWith('/') ? join(folder, name) : join(PIPES, folder, name);
}

/** Whether an address is that of a named pipe. */
export function isNamedPipe(address: string): boolean {
  return address.startsWith(PIPES);
}

/** The file that says that the helper is listening. */
export function readyFile(folder: string): string {
  return join(folder, 'helper.ready');
}

/** The address for a new request. Once there is a helper, a synchronous child may be waiting for that request. */
export function addressIn(folder: string): string {
  const maySee = process.permission?.has('fs.read', folder) ?? true;
  return socketAddress(folder, maySee && existsSync(readyFile(folder)) ? 'helper' : 'channel');
}
