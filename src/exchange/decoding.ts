// Node inflates on other threads, so a large compressed reply could reach its client after a small one that came later.
// Once a reply is compressed, inflating is done at once, in recording and replay alike. The client then sees replies in
// the order in which they arrive.
import type { HeaderList } from '../message/headers';
import { zlib } from '../platform/builtins';
import { nextTick } from '../platform/clock';
import { lazy } from '../platform/lazy';
import { type Method, patchMethod, type Wrap } from '../platform/patches';
import { OTHER_RUNTIME } from '../platform/realm';

const DECODERS = ['Gunzip', 'Inflate', 'InflateRaw', 'Unzip', 'BrotliDecompress', 'ZstdDecompress'];

/** The native part of a zlib stream. */
type Handle = Record<'init' | 'write' | 'writeSync', Method>;

/** Node gives each new handle one function, to call after a write. This takes it from a stream that is made for that. */
const afterWrite = lazy((): Method => {
  const probe = zlib().createInflate();
  const handles: Handle = Object.getPrototypeOf((probe as unknown as { _handle: Handle })._handle);
  const { init } = handles;
  let callback!: Method;
  handles.init = function (...args) {
    callback = args.find((each) => typeof each === 'function');
    return init.apply(this, args);
  };
  zlib().createInflate().close();
  handles.init = init;
  probe.close();
  return callback;
});

function writeAtOnce(this: Handle, ...args: unknown[]): void {
  this.writeSync(...args);
  nextTick(() => afterWrite().call(this));
}

const transformingAtOnce: Wrap = (transform) =>
  function (this: { _handle?: Handle }, ...args: unknown[]) {
    if (this._handle) this._handle.write = writeAtOnce;
    return transform.apply(this, args);
  };

/** Has the client inflate at once, if this head begins a compressed body or a WebSocket that may compress. */
export function decodeAtOnce(status: number, headers: HeaderList): void {
  if (OTHER_RUNTIME || !headers.has(status === 101 ? 'sec-websocket-extensions' : 'content-encoding')) return;
  const classes = zlib() as unknown as Record<string, { prototype: object } | undefined>;
  for (const name of DECODERS) {
    if (classes[name]) patchMethod(classes[name].prototype, '_transform', transformingAtOnce);
  }
}
