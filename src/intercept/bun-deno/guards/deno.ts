// Deno tells its inspector of each native request, through an object that it looks up every time.
import { onRemoval } from '../../../platform/patches';
import { currentFrame } from '../../../scope/ownership';
import { reportClient, reportNativeFetch } from './reports';

interface NetworkInspector {
  isEnabled(): boolean;
  requestWillBeSent(event: { type?: string; request: { method: string; url: string } }): void;
  webSocketCreated(event: { url: string }): void;
}

interface Internals {
  __inspectorNetwork?: NetworkInspector;
}

function internals(): Internals | undefined {
  const { Deno } = globalThis as unknown as { Deno: { internal: symbol } & Record<symbol, Internals> };
  return Deno[Deno.internal];
}

/** An inspector that hears of requests as they start. Deno copies the bodies of those, so live ones are left out. */
function watching(real: NetworkInspector): NetworkInspector {
  return {
    ...real,
    isEnabled: () => real.isEnabled() || !currentFrame()?.live,
    requestWillBeSent(event) {
      const { method, url } = event.request;
      if (event.type === 'Fetch' && /^https?:/.test(url)) reportNativeFetch(method, url);
      if (real.isEnabled()) real.requestWillBeSent(event);
    },
    webSocketCreated(event) {
      reportClient('WebSocket', event.url);
      if (real.isEnabled()) real.webSocketCreated(event);
    },
  };
}

/** Watches Deno's native requests, in a version that has such an inspector. */
export function guardDeno(): void {
  const holder = internals();
  const real = holder?.__inspectorNetwork;
  if (!real) return;
  holder.__inspectorNetwork = watching(real);
  onRemoval(() => {
    holder.__inspectorNetwork = real;
  });
}
