// A server-rendered app and its pages, in a real browser.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import ava from 'ava';
import { project, ROOT, runNode } from '../support/processes.mjs';
import { writeFiles } from '../support/scratch.mjs';
import { closedPort, serve } from '../support/servers.mjs';
import { serveSockets } from '../support/websockets.mjs';

const CHROMIUM = process.env.PATH.split(delimiter)
  .map((dir) => join(dir, 'chromium'))
  .find(existsSync);
const test = CHROMIUM ? ava : (title, run) => ava.skip(`${title} (chromium is not on the PATH)`, run);

const APP = `import http from 'node:http';
const { APP_URL, API, SECURE, SOCKETS } = process.env;
http.createServer(async (req, res) => {
  if (req.url === '/away') return res.writeHead(302, { location: API + '/away' }).end();
  if (!req.url.startsWith('/page/')) return res.end();
  const name = req.url.slice('/page/'.length);
  const headers = req.rawHeaders.some((part) => /cassette/.test(part)) ? { leaked: 'x-cassette-deck' } : {};
  const rendered = await fetch(API + '/server/' + name, { headers }).then((reply) => reply.text(), () => 'no answer');
  res.writeHead(200, { 'content-type': 'text/html' }).end(\`<h1>\${rendered}</h1><p></p><h2></h2><script>
    const show = (tag, text) => { document.querySelector(tag).textContent = text; };
    fetch('\${SECURE}/browser/\${name}').then(async (reply) => show('p', await reply.text()));
    new WebSocket('\${SOCKETS}').onmessage = ({ data, target }) => { target.onclose = () => show('h2', data); target.close(); };
  </script>\`);
}).listen(new URL(APP_URL).port, '127.0.0.1');`;

const CONFIG = `export default {
  workers: 2, fullyParallel: true, reporter: 'line', timeout: 300_000, expect: { timeout: 120_000 },
  webServer: { command: 'node --import cassette-deck/app app.mjs', url: process.env.APP_URL, timeout: 300_000 },
  use: {
    baseURL: process.env.APP_URL,
    launchOptions: {
      executablePath: ${JSON.stringify(CHROMIUM)},
      args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
    },
  },
};`;

const SPEC = `import { expect, test } from 'cassette-deck/playwright';
for (const name of ['one', 'two']) {
  test(name, async ({ page, request }) => {
    await page.goto('/page/' + name);
    await expect(page.locator('h1')).toHaveText('/server/' + name);
    await expect(page.locator('p')).toHaveText('/browser/' + name);
    await expect(page.locator('h2')).toHaveText('welcome');
    expect(await (await request.get('/away')).text()).toBe('/away');
    expect(await (await fetch(process.env.API + '/test')).text()).toBe('/test');
  });
}
test('changed', async ({ page }) => {
  await page.goto('/page/three');
});`;

const showPath = (req, res) => res.writeHead(200, { 'access-control-allow-origin': '*' }).end(req.url);

test("each test's cassette holds its page's requests and its app's, and replays with their servers stopped", async (t) => {
  const servers = [await serve(t, showPath), await serve(t, showPath, { kind: 'https' }), await serveSockets(t)];
  const [api, secure, sockets] = servers;
  const dir = project(t, { 'app.mjs': APP, 'playwright.config.mjs': CONFIG, 'a.spec.mjs': SPEC }, ['@playwright/test']);
  writeFiles(dir, { 'ca.pem': secure.cert });
  const addresses = { APP_URL: await closedPort(t), API: api.url, SECURE: secure.url, SOCKETS: sockets.socketUrl };
  const playwright = (args, env) =>
    runNode([join(ROOT, 'node_modules/@playwright/test/cli.js'), 'test', ...args], {
      cwd: dir,
      env: { ...addresses, ...env },
    });

  const recording = await playwright(['--grep-invert', 'changed'], { NODE_EXTRA_CA_CERTS: join(dir, 'ca.pem') });
  t.is(recording.code, 0, recording.output);
  t.notRegex(JSON.stringify(servers.flatMap(({ requests }) => requests)), /cassette|proxy-auth/i);
  const folder = join(dir, 'cassettes/a.spec_mjs');
  t.deepEqual(readdirSync(folder), ['one.json', 'two.json']);
  for (const name of ['one', 'two']) {
    const text = readFileSync(join(folder, `${name}.json`), 'utf8');
    const paths = JSON.parse(text).interactions.map(({ request }) => new URL(request.uri).pathname);
    t.deepEqual(paths.sort(), ['/', '/away', `/browser/${name}`, `/server/${name}`, '/test']);
    t.notRegex(text, /cassette/i);
  }

  for (const server of servers) await server.stop();
  const replay = await playwright([], { CI: 'true' });
  t.regex(replay.output, /\/server\/three[^]*1 failed[^]*changed[^]*2 passed/);
});
