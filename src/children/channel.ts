// The socket on which other processes reach this one's cassettes. It is opened for the first of them.
import type { Socket } from 'node:net';
import { net } from '../platform/builtins';
import { startTimer, stopTimer } from '../platform/clock';
import { existsSync, rmSync } from '../platform/fs';
import { onRemoval } from '../platform/patches';
import { mainGlobal } from '../platform/realm';
import { makeSocketFolder } from '../platform/temporary-folder';
import { activityOf } from '../scope/activity/activity';
import { lookForServersIn } from '../scope/own-servers';
import { currentFrame, runInFrame } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { currentShift } from '../scope/shifted-time';
import { NO_FOLDER, socketAddress } from './addresses';
import { ChildConnection, issueToken, withdrawTokens } from './child-connection';
import type { Ticket } from './protocol';

/** A connection that has shown no token by then is closed. A child may be busy for long, as it compiles. */
const ADMISSION_TIME = 120_000;

let folder: string | undefined;
/** The folder that the socket is in. */
let listening: string | undefined;

/** A folder that only this user can enter, until the hooks are removed. A test may have emptied the temporary folder. */
export function privateFolder(): string | undefined {
  if (folder && existsSync(folder)) return folder;
  const made = makeSocketFolder();
  const remove = (): void => (made === undefined ? undefined : rmSync(made, { recursive: true, force: true }));
  folder = made;
  lookForServersIn(made);
  if (made) mainGlobal.process.on('exit', remove);
  onRemoval(() => {
    mainGlobal.process.off('exit', remove);
    folder = undefined;
    lookForServersIn(undefined);
    withdrawTokens();
    remove();
  });
  return made;
}

function serve(socket: Socket): void {
  const connection = new ChildConnection({ write: (bytes) => socket.write(bytes), close: () => socket.destroy() });
  const timer = startTimer(() => connection.isAdmitted || socket.destroy(), ADMISSION_TIME).unref();
  socket.on('data', (chunk) => connection.receive(chunk));
  socket.on('error', () => {});
  socket.on('close', () => {
    stopTimer(timer);
    connection.end();
  });
  // The child itself holds the process for as long as its parent wants it to.
  socket.unref();
  onRemoval(() => socket.destroy());
}

function listen(): void {
  listening = privateFolder();
  const path = socketAddress(listening!, 'channel');
  const server = net.createServer(serve).listen({ path, exclusive: true }).unref();
  // A child that finds nobody listening fails each of its requests.
  server.on('error', () => {});
  onRemoval(() => {
    server.close();
    listening = undefined;
  });
}

/** A ticket with which another process makes its requests as code in `frame` would. `issueToken` says how long. */
export function issueTicket(scope: Scope, frame = currentFrame(), takesTasks = false): Ticket {
  const own = privateFolder();
  if (own && own !== listening) runInFrame(undefined, listen);
  const shift = runInFrame(frame, currentShift);
  const { isCassette, refusesForbidden } = scope;
  return {
    token: issueToken(scope, frame, takesTasks),
    folder: own ?? NO_FOLDER,
    shift,
    isForOutside: !isCassette,
    refusesForbidden,
    followsActivity: activityOf(scope) !== undefined,
  };
}
