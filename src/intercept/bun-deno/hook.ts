// The `fetch` of Bun and of Deno is native code with no dispatcher behind it, so the global itself is wrapped.
import { areHooksIn, patchMethod, type Wrap } from '../../platform/patches';
import { ownersOf, withoutCassette } from '../../scope/ownership';
import { guardNativeClients } from './guards';
import { type FetchInit, firstOutgoing, httpUrl, uriOf } from './outgoing';
import { followRedirects } from './redirects';
import { FetchTransport } from './transport';

async function routedFetch(nativeFetch: typeof fetch, url: URL, input: Request, init: FetchInit): Promise<Response> {
  const request = new Request(input, init);
  const first = firstOutgoing(url, request, input, init);
  return followRedirects(first, request.redirect, (outgoing) => new FetchTransport(nativeFetch, outgoing).start());
}

/** A proxy keeps what else the function has, such as Bun's `preconnect`. */
const intercept: Wrap = (nativeFetch) =>
  new Proxy(nativeFetch, {
    apply(target, receiver, args: [Request, FetchInit?]) {
      const [input, init] = args;
      const sendAsItIs = (): unknown => Reflect.apply(target, receiver, args);
      const url = areHooksIn() ? httpUrl(input) : undefined;
      if (!url) return sendAsItIs();
      const owners = ownersOf(uriOf(url), init?.unix !== undefined);
      return owners.length > 0 ? routedFetch(target, url, input, init ?? {}) : withoutCassette(sendAsItIs);
    },
  });

/** Hooks the global `fetch` of Bun or Deno, and guards the clients there that no hook reaches. */
export function hookNativeFetch(): void {
  patchMethod(globalThis, 'fetch', intercept);
  guardNativeClients();
}
