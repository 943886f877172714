// Node's own modules. A runner's `require` gives a test's mocks, as after jest.mock('zlib'), so Node itself is asked.
import type * as Events from 'node:events';
import type * as Net from 'node:net';
import type * as Stream from 'node:stream';
import { lazy } from './lazy';
import { mainGlobal } from './realm';

/** One of Node's modules, whatever a test has mocked. */
export const getBuiltinModule: typeof process.getBuiltinModule = mainGlobal.process.getBuiltinModule;

// Every process with the hooks in loads these. A module whose properties get patched is exported whole.

export const dns = getBuiltinModule('node:dns');
export const http = getBuiltinModule('node:http');
export const net = getBuiltinModule('node:net');
export const { AsyncLocalStorage, AsyncResource, createHook, executionAsyncResource } =
  getBuiltinModule('node:async_hooks');
export const { isAscii, isUtf8 } = getBuiltinModule('node:buffer');
export const { channel, subscribe, unsubscribe } = getBuiltinModule('node:diagnostics_channel');
export const { EventEmitter, once } = getBuiltinModule('node:events');
export const { syncBuiltinESMExports } = getBuiltinModule('node:module');
export const querystring = getBuiltinModule('node:querystring');
export const { Duplex, PassThrough, Readable } = getBuiltinModule('node:stream');
export const { fileURLToPath } = getBuiltinModule('node:url');
export const util = getBuiltinModule('node:util');
export const { inspect, isDeepStrictEqual, promisify, types } = util;
export const { STATUS_CODES } = http;
export const { isIP, Socket } = net;

export type Duplex = Stream.Duplex;
export type EventEmitter = Events.EventEmitter;
export type Socket = Net.Socket;

// These take long to load, so each is loaded by the first call that needs it.

export const childProcess = lazy(() => getBuiltinModule('node:child_process'));
export const crypto = lazy(() => getBuiltinModule('node:crypto'));
export const http2 = lazy(() => getBuiltinModule('node:http2'));
export const https = lazy(() => getBuiltinModule('node:https'));
export const os = lazy(() => getBuiltinModule('node:os'));
export const perfHooks = lazy(() => getBuiltinModule('node:perf_hooks'));
export const timerPromises = lazy(() => getBuiltinModule('node:timers/promises'));
export const tls = lazy(() => getBuiltinModule('node:tls'));
export const v8 = lazy(() => getBuiltinModule('node:v8'));
export const workerThreads = lazy(() => getBuiltinModule('node:worker_threads'));
export const zlib = lazy(() => getBuiltinModule('node:zlib'));

// Node's path functions as they were when this package loaded. A test may stub them later, and a stub's answer must
// never be written to or removed.

/** Each is Node's own of that name. */
export const { basename, dirname, isAbsolute, join, relative, resolve, sep } = getBuiltinModule('node:path');
