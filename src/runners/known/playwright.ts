import type { Fixtures, PlaywrightTestOptions, PlaywrightWorkerOptions, TestInfo } from '@playwright/test';
import type { CassetteOptions } from '../../cassette/config/options';
import { resolveSettings } from '../../cassette/config/settings';
import type { Cassette } from '../../cassette/use-cassette';
import { Marker } from '../../children/marker';
import { hookError } from '../../intercept/hooks/tripwires';
import { optionError } from '../../options/check';
import { notifyOnce } from '../../platform/notices';
import { type BrowserProxy, startBrowserProxy } from '../../proxy/browser-rules';
import type { IgnoreRule } from '../../scope/ignore';
import type { Outcome, RunningTest } from '../runner';
import { beginSetUp, endSetUp } from '../set-up';
import { TestCassette } from '../test-cassette';

/** What `cassette-deck/playwright` adds to a test. */
export interface CassetteFixtures {
  /** This test's cassette. */
  cassette: Cassette;
  /**
   * The options of a test's cassette, for `test.use` or a config's `use`.
   * @default {}
   * @example
   * test.use({ cassetteOptions: { allowRepeats: true } });
   */
  cassetteOptions: CassetteOptions;
  /**
   * More origins of your app, beside those of `baseURL` and a single `webServer`. They go live and are not saved.
   * @default []
   * @example
   * test.use({ appOrigins: ['http://127.0.0.1:4000'] });
   */
  appOrigins: string[];
}

interface InnerFixtures {
  deckAndProxy: { cassette: Cassette; proxy: BrowserProxy };
  deckGuard: void;
}

/** No server can have port 0, so what the browser sends from outside a test's context goes nowhere. */
const NOWHERE: BrowserProxy = { server: 'http://127.0.0.1:0' };

/** Playwright sets a test's fixtures up for `beforeAll` and `afterAll` too, under the name of a test. */
function testOf(info: TestInfo): RunningTest {
  const internals = info as { _currentHookType?(): string | undefined };
  if (!internals._currentHookType) throw hookError('Playwright', 'a test does not say which of its hooks is running.');
  const hook = internals._currentHookType();
  const titles = hook?.endsWith('All') ? [`(${hook})`] : info.titlePath.slice(1);
  return { titles, project: info.project.name, file: info.file };
}

function outcomeOf({ status }: TestInfo): Outcome | 'timed out' {
  if (status === 'timedOut') return 'timed out';
  return status === 'passed' || status === 'skipped' ? status : 'failed';
}

function originsOf(urls: (string | undefined)[], { config: { webServer } }: TestInfo): string[] {
  const onPort = webServer?.port ? [`http://localhost:${webServer.port}`, `http://127.0.0.1:${webServer.port}`] : [];
  return [...urls, webServer?.url, ...onPort].flatMap((url) => {
    if (!url) return [];
    if (!/^https?:/i.test(url) || !URL.canParse(url)) {
      throw optionError(`The app's address ${JSON.stringify(url)} must be a whole http or https URL.`);
    }
    return new URL(url).origin;
  });
}

function ownProxyError(): Error {
  return optionError(
    "cassette-deck/playwright is the browser's proxy, so Playwright's proxy option can't be set. " +
      'Name your proxy in HTTPS_PROXY and HTTP_PROXY, which are used while recording.',
  );
}

function tellIfAppIsDeaf({ originWithoutHook }: Marker): void {
  if (originWithoutHook === undefined) return;
  notifyOnce(
    'deaf app',
    `The app at ${originWithoutHook} has not loaded cassette-deck/app, so its own requests go live. Start it with ` +
      "NODE_OPTIONS='--import cassette-deck/app'. If it sends none, set children: false in the config file.",
  );
}

/** The fixtures that give every test a cassette, with the browser behind a proxy of its own. */
export const playwrightFixtures: Fixtures<
  CassetteFixtures & InnerFixtures,
  { deckSetUp: void },
  PlaywrightTestOptions,
  PlaywrightWorkerOptions
> = {
  cassetteOptions: [{}, { option: true }],
  appOrigins: [[], { option: true }],

  async launchOptions({ launchOptions }, use) {
    if (launchOptions.proxy) throw ownProxyError();
    await use({ ...launchOptions, proxy: NOWHERE });
  },

  deckSetUp: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads this pattern for the fixtures that are needed.
    async ({}, use, { config }) => {
      beginSetUp(config.configFile, '@playwright/test');
      await use();
      endSetUp();
    },
    { scope: 'worker', auto: true, box: true },
  ],

  deckAndProxy: [
    async ({ cassetteOptions, appOrigins, baseURL }, use, info) => {
      const origins = originsOf([baseURL, ...appOrigins], info);
      const { ignore = [] } = resolveSettings(cassetteOptions, info.file);
      const cassette = await TestCassette.open(testOf(info), true, {
        ...cassetteOptions,
        ignore: ([] as IgnoreRule[]).concat(ignore, origins),
      });
      const { scope } = cassette;
      const marker = cassette.run(() => new Marker(scope, origins));
      const app = { origins, headersFor: (origin: string) => marker.headersFor(origin) };
      const call = cassette.beginCall();
      // Playwright fails a test at once for a rejection that nobody handles, and then starts a new worker.
      void call.stopped.catch((error: unknown) => {
        cassette.takeFailure(undefined);
        throw error;
      });
      await use({ cassette: cassette.public, proxy: await startBrowserProxy(scope, app) });
      call.end();
      if (scope.coversChildren) tellIfAppIsDeaf(marker);
      await cassette.close(outcomeOf(info));
    },
    { box: true },
  ],

  cassette: ({ deckAndProxy }, use) => use(deckAndProxy.cassette),

  async proxy({ proxy, deckAndProxy }, use) {
    if (proxy) throw ownProxyError();
    await use(deckAndProxy.proxy);
  },

  // The browser only ever meets the proxy's certificates. The proxy checks those of servers.
  ignoreHTTPSErrors: true,

  deckGuard: [
    async ({ proxy, deckAndProxy }, use) => {
      if (proxy !== deckAndProxy.proxy) throw ownProxyError();
      await use();
    },
    { auto: true, box: true },
  ],
};
