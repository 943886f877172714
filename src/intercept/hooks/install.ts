// The hooks are in place only while a scope is open. docs/architecture.md lists the internals that they rest on.
import { EventEmitter } from '../../platform/builtins';
import { lazyChunk } from '../../platform/dependencies';
import { debugging } from '../../platform/notices';
import { areHooksIn, installOnce, patchMethod, type Wrap } from '../../platform/patches';
import { OTHER_RUNTIME } from '../../platform/realm';
import { noticeSurface } from '../grpc/hook';
import { hookHttp } from '../http/hook';
import { hookHttp2, noticeSession, noticeWrapperAgent } from '../http2/hook';
import { gateMocks, hookMocks } from '../nock-msw/gate';
import { setLogging } from '../route';
import { hookUndici, noticeDispatcher } from '../undici/hook';
import { hookServers } from './in-process';
import { loadedModules } from './loaded';

// eslint-disable-next-line @typescript-eslint/no-require-imports
const bunDenoChunk = lazyChunk((): typeof import('../bun-deno/hook') => require('./bun-deno.js'));

/** Nothing exports the classes of dispatchers, HTTP/2 sessions and gRPC calls, but each is an EventEmitter. */
const watchEmitters: Wrap = (init) =>
  function (this: object, options: unknown) {
    if (areHooksIn()) {
      if ('dispatch' in this) noticeDispatcher(this);
      else if ('goaway' in this) noticeSession(this);
      else if ('getSession' in this) noticeWrapperAgent(this);
      else if ('getPeer' in this) noticeSurface(this);
    }
    return init.call(this, options);
  };

const loadedClients = loadedModules<{ prototype?: object; Agent?: { prototype: object } }>(
  /[/\\](lib[/\\]dispatcher[/\\]client|http2-wrapper[/\\]source[/\\]agent)\.js$/,
);

/** Their instances may have been made long ago. */
function noticeLoadedClients(): void {
  for (const exports of loadedClients()) {
    if (exports?.prototype) noticeDispatcher(Object.create(exports.prototype));
    else noticeWrapperAgent(exports?.Agent?.prototype);
  }
}

function hookEverything(): void {
  // The guards of Bun and Deno go in first, so that theirs is the error which a scope keeps.
  if (OTHER_RUNTIME) bunDenoChunk().hookNativeFetch();
  patchMethod(EventEmitter, 'init', watchEmitters);
  hookHttp();
  hookServers();
  hookHttp2();
  hookUndici();
  hookMocks();
  noticeLoadedClients();
}

export function installHooks(): void {
  setLogging(debugging());
  installOnce(hookEverything);
  gateMocks();
}
