// The hooks on starting a process or a thread.
import type { ChildProcess } from 'node:child_process';
import type { WorkerOptions } from 'node:worker_threads';
import { codeOf, messageOf } from '../errors';
import { hasFrameSource } from '../intercept/hooks/in-process';
import { tripWire } from '../intercept/hooks/tripwires';
import { childProcess, syncBuiltinESMExports, workerThreads } from '../platform/builtins';
import { nextTick } from '../platform/clock';
import { isPatched, listen, type Method, onRemoval, patchMethod, type Wrap } from '../platform/patches';
import { mainGlobal } from '../platform/realm';
import { chainOf, currentFrame, currentLastResort, currentScope, type Frame } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { currentShift } from '../scope/shifted-time';
import { spawnBlocking } from './blocking-spawn';
import { issueTicket, privateFolder } from './channel';
import type { Ticket } from './protocol';
import { RemoteScope } from './remote-scope';
import { keepingPreload, lostPreloadError } from './shells';
import { spawnSyncBinding } from './spawn-binding';
import { entryPath, leaveTicketForWorkers, loaderFiles, requireFlags, withTicket } from './tickets';

/** What Node hands its bindings for a child, in part. */
interface SpawnOptions {
  file: string;
  args?: string[];
  cwd?: string;
  envPairs?: string[];
  stdio?: unknown;
}

/** What the binding reads. The options are sent to a worker, so they can't keep what else the caller put in them. */
const BINDING_OPTIONS = new Set([
  'file',
  'args',
  'cwd',
  'envPairs',
  'uid',
  'gid',
  'detached',
  'windowsHide',
  'windowsVerbatimArguments',
  'timeout',
  'maxBuffer',
  'killSignal',
  'stdio',
]);

/** The scope that answers for a child, and the frame in which the child's requests are made. */
interface Cover {
  scope: Scope;
  frame: Frame | undefined;
}

/** What covers a child that the running code starts: its cassette, or else the guard of `outside`. */
function currentCover(): Cover | undefined {
  const cassette = chainOf(currentScope()).find(({ isCassette }) => isCassette);
  if (cassette?.coversChildren) return { scope: cassette, frame: currentFrame() };
  const guard = currentLastResort();
  if (!guard || guard.coversChildren === false || cassette?.coversChildren === false) return undefined;
  // With `children`, a request belongs to the test that is running when it is sent, as one of this process's does.
  const frame = guard.coversChildren ? currentFrame() : { scopes: [], automatic: { scope: guard, isForTest: true } };
  return { scope: guard, frame };
}

/** A child passes its own ticket on, so that its children talk to the cassette directly. */
function ticketFor({ scope, frame }: Cover, takesTasks: boolean): Ticket {
  const ticket =
    scope instanceof RemoteScope ? { ...scope.ticket, shift: currentShift() } : issueTicket(scope, frame, takesTasks);
  return { ...ticket, takesMarks: hasFrameSource() };
}

function pairsIn(env: NodeJS.ProcessEnv): string[] {
  return Object.entries(env).map(([name, value]) => `${name}=${value}`);
}

function withTicketIn(options: SpawnOptions, cover: Cover): SpawnOptions {
  const pairs = options.envPairs ?? pairsIn(process.env);
  const args = options.args && keepingPreload(options.file, options.args);
  const command = [options.file, ...(args?.slice(1) ?? [])];
  const refusal = lostPreloadError(command, pairs);
  if (refusal) throw cover.scope.fail(refusal);
  const isForked = Array.isArray(options.stdio) && options.stdio.includes('ipc');
  return { ...options, args, envPairs: withTicket(pairs, ticketFor(cover, isForked), command, options.cwd) };
}

/** The children whose environment the hook has seen. */
const hookedChildren = new WeakSet<object>();

/** Node tells of each child as it is made, and has started it by the next tick. */
function checkHooked({ process: child }: { process: ChildProcess }): void {
  if (!currentCover()) return;
  nextTick(() => {
    if (child.pid === undefined || hookedChildren.has(child)) return;
    tripWire('children', 'a process has started without it.');
    child.kill('SIGKILL');
  });
}

const PERMISSION_ADVICE = ' under the permission model. Use execFile or spawn, or start it inside withoutCassette.';

const refusingToStart: Wrap = (start) =>
  function (this: unknown, ...args: unknown[]) {
    if (currentCover()?.scope.isCassette) {
      throw tripWire(
        'synchronous children',
        `Node's binding for them is out of reach${process.permission ? PERMISSION_ADVICE : '.'}`,
      );
    }
    return start.apply(this, args);
  };

function hookSynchronousChildren(): void {
  const binding = spawnSyncBinding();
  if (binding) return patchMethod(binding, 'spawn', spawnSyncWithTicket);
  for (const name of ['spawnSync', 'execSync', 'execFileSync']) patchMethod(childProcess(), name, refusingToStart);
}

const spawnWithTicket: Wrap = (spawn) =>
  function (this: object, options: SpawnOptions) {
    const cover = currentCover();
    if (Array.isArray(options.envPairs)) hookedChildren.add(this);
    return spawn.call(this, cover ? withTicketIn(options, cover) : options);
  };

const spawnSyncWithTicket: Wrap = (spawn) =>
  function (this: object, options: SpawnOptions) {
    const cover = currentCover();
    if (!cover) return spawn.call(this, options);
    const ticketed = withTicketIn(options, cover);
    const folder = cover.scope instanceof RemoteScope ? undefined : privateFolder();
    if (!folder) return spawn.call(this, ticketed);
    const known = Object.entries(ticketed).filter(([key]) => BINDING_OPTIONS.has(key));
    return spawnBlocking(Object.fromEntries(known), folder);
  };

/** A launcher that turns into another program passes its own ticket on. */
const execveWithTicket: Wrap = (execve) =>
  function (this: object, file: string, args?: string[], env = process.env) {
    const cover = currentCover();
    if (!(cover?.scope instanceof RemoteScope)) return execve.call(this, file, args, env);
    const ticketed = withTicketIn({ file, args, envPairs: pairsIn(env) }, cover);
    const variables = ticketed.envPairs!.map((pair) => pair.split(/=(.*)/s));
    return execve.call(this, file, ticketed.args, Object.fromEntries(variables));
  };

/** A worker inherits flags, such as V8's, that it refuses when they are named. */
function startWorker(start: (execArgv: string[]) => object, given: string[] | undefined): object {
  const preload = requireFlags([...loaderFiles(), entryPath('child')]);
  const inherited = mainGlobal.process.execArgv;
  try {
    return start([...preload, ...(given ?? inherited)]);
  } catch (error) {
    if (given || codeOf(error) !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
    const refused = messageOf(error).split(/: |, /);
    return start([...preload, ...inherited.filter((flag) => !refused.includes(flag))]);
  }
}

const workerWithTicket: Wrap = (Worker) =>
  new Proxy(Worker, {
    construct(target, [file, options]: [unknown, WorkerOptions?], newTarget) {
      const cover = currentCover();
      if (!cover) return Reflect.construct(target, options ? [file, options] : [file], newTarget);
      leaveTicketForWorkers(ticketFor(cover, true));
      try {
        return startWorker(
          (execArgv) => Reflect.construct(target, [file, { ...options, execArgv }], newTarget),
          options?.execArgv,
        );
      } finally {
        leaveTicketForWorkers(undefined);
      }
    },
  });

/** Hooks the starting of processes and threads, until the other hooks are removed. */
export function hookChildren(): void {
  if (isPatched(workerThreads().Worker as unknown as Method)) return;
  onRemoval(syncBuiltinESMExports);
  patchMethod(childProcess().ChildProcess.prototype, 'spawn', spawnWithTicket);
  listen('child_process', checkHooked);
  hookSynchronousChildren();
  if ('execve' in mainGlobal.process) patchMethod(mainGlobal.process, 'execve', execveWithTicket);
  patchMethod(workerThreads(), 'Worker', workerWithTicket);
  syncBuiltinESMExports();
}
