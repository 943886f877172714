import type { IncomingMessage } from 'node:http';
import { lazy } from '../platform/lazy';
import { disregardServer } from '../scope/own-servers';
import type { Scope } from '../scope/scope';
import { Authority } from './authority';
import type { Route } from './forwarder';
import type { Header } from './headers';
import { Listener } from './listener';
import { formatOrigin } from './origin';
import { ProxyRules } from './proxy-rules';
import type { Refusal } from './refusal';

const NOT_THE_PAGES: Refusal = { status: 404, message: "This is the browser's own request, and not the page's." };

/** Making a key takes longer than most tests. No browser is told to trust this one, so the tests can share it. */
const sharedAuthority = lazy(() => Authority.create());

/** The app under test. */
export interface App {
  origins: string[];
  /** The headers that tell it which test a request is for. */
  headersFor(origin: string): Header[];
}

/** A browser asks for icons and for its vendor's services when it pleases, and not in every run. */
function isBrowsersOwn({ headers }: IncomingMessage, { path }: Route): boolean {
  const isForNoPage = headers['sec-fetch-site'] === 'none' && headers['sec-fetch-mode'] === 'no-cors';
  return isForNoPage || (path === '/favicon.ico' && Boolean(headers.accept?.startsWith('image/')));
}

/** A browser's proxy. The app's own pages go live, and only they get its mark. */
class BrowserRules extends ProxyRules {
  constructor(
    authority: Authority,
    private readonly app: App,
  ) {
    super(authority);
  }

  /** The app is among what is ignored, and needs its mark. A browser also trusts whatever certificate it is shown. */
  protected override isLeftAlone(): boolean {
    return false;
  }

  /** A browser opens connections ahead, and may never need them. */
  protected override noteDistrust(): void {}

  override route(request: IncomingMessage): Route | Refusal {
    const route = super.route(request);
    if ('status' in route) return route;
    const origin = formatOrigin(route.origin);
    const isForNoTest = isBrowsersOwn(request, route);
    if (!this.app.origins.includes(origin)) return isForNoTest ? NOT_THE_PAGES : route;
    return { ...route, liveWith: isForNoTest ? [] : this.app.headersFor(origin) };
  }
}

export interface BrowserProxy {
  server: string;
  username?: string;
  password?: string;
}

/** Starts a proxy for a browser, which stops when `scope` closes. */
export async function startBrowserProxy(scope: Scope, app: App): Promise<BrowserProxy> {
  const rules = new BrowserRules(await sharedAuthority(), app);
  const listener = new Listener(scope, rules);
  disregardServer(listener.server);
  const address = await listener.listen(0);
  const [username, password] = rules.credentials.split(':');
  return { server: `http://${address}`, username, password };
}
