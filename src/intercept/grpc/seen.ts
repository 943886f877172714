// A live call reaches node:http2 later, and in the context of whichever call made the channel connect. It is known
// there by its headers, so that it is not routed twice.
import type { HeaderList } from '../../message/headers';
import { notify } from '../../platform/notices';
import { override } from '../../platform/patches';
import type { Frame } from '../../scope/ownership';
import type { Metadata } from './internals';

/** A call that has been routed. */
export interface Seen {
  /** The context for its handler, if its server turns out to be in this process. */
  frame?: Frame;
}

const seenHeaders = new WeakMap<object, Seen>();
let hasTold = false;

/** A copy of `metadata` whose headers are known as seen, as are those of its own copies. */
export function markSeen(metadata: Metadata, seen: Seen): Metadata {
  const { clone, toHttp2Headers } = Object.getPrototypeOf(metadata) as Metadata;
  const copy = clone.call(metadata);
  override(copy, {
    clone: () => markSeen(copy, seen),
    toHttp2Headers() {
      const headers = toHttp2Headers.call(copy);
      seenHeaders.set(headers, seen);
      return headers;
    },
  });
  return copy;
}

/** The call that these headers are of, if it has been routed. */
export function seenCall(headers: object | undefined): Seen | undefined {
  return headers && seenHeaders.get(headers);
}

/** Tells the user, once, of a request from grpc-js that the hooks on its channels did not see. */
export function tellIfUnseenCall(headers: HeaderList): void {
  if (hasTold || !headers.has('grpc-accept-encoding')) return;
  const client = /grpc-node-js\/\S+/.exec(headers.get('user-agent') ?? '');
  if (!client) return;
  hasTold = true;
  notify(
    `A call by ${client[0]} was first seen on its connection, so it needs its server even to replay. ` +
      'Start the call inside its cassette, use @grpc/grpc-js 1.14, and keep that package out of any bundle.',
  );
}
