import test from 'ava';
import axios from 'axios';
import { EnvHttpProxyAgent, ProxyAgent, request as undiciRequest } from 'undici';
import { request } from '../support/clients.mjs';
import { setEnv } from '../support/environment.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { serve, serveProxy } from '../support/servers.mjs';
import { goingLiveLate } from '../support/stubs.mjs';

test('a recording made through a forward proxy names the origin, and replays with or without the proxy', async (t) => {
  const [server, proxy, cassette] = [await serve(t), await serveProxy(t), tape(t)];
  const get = (options) => async () => (await axios.get(`${server.url}/far`, options)).data;
  const proxied = get({ proxy: { protocol: 'http', host: '127.0.0.1', port: proxy.port } });
  t.is(await cassette.record(proxied), '1 GET /far');
  t.is(cassette.saved()[0].request.uri, `${server.url}/far`);
  t.deepEqual(
    [await cassette.replay(proxied), await cassette.replay(get()), proxy.connections],
    ['1 GET /far', '1 GET /far', 1],
  );
});

test.serial(
  'a recording made through the tunnel of HTTPS_PROXY names the origin, and replays with the variable set or unset',
  async (t) => {
    const [server, proxy, cassette] = [await serve(t, undefined, { kind: 'https' }), await serveProxy(t), tape(t)];
    const get = async () => {
      const dispatcher = new EnvHttpProxyAgent({ requestTls: { ca: server.cert } });
      t.teardown(() => dispatcher.destroy());
      return (await undiciRequest(`${server.url}/far`, { dispatcher })).body.text();
    };
    setEnv(t, { HTTPS_PROXY: proxy.url });
    t.is(await cassette.record(get), '1 GET /far');
    t.deepEqual(
      cassette.saved().map(({ request }) => request.uri),
      [`${server.url}/far`],
    );
    t.is(await cassette.replay(get), '1 GET /far');
    delete process.env.HTTPS_PROXY;
    t.is(await cassette.replay(get), '1 GET /far');
    t.deepEqual([proxy.connections, server.connections], [1, 1]);
  },
);

test("a proxy's refusal and an agent's exception replay as failures", async (t) => {
  const proxy = await serve(t);
  proxy.server.on('connect', (req, socket) => socket.end('HTTP/1.1 403 No\r\nContent-Length: 0\r\n\r\n'));
  const badKey = () =>
    request('https://127.0.0.1:2/', { key: 'not a key', agent: false }).catch(({ message }) => message);
  const { seen } = await samePhases(t, proxy, async () => [
    await undiciRequest('https://127.0.0.1:2/', { dispatcher: new ProxyAgent(proxy.url) }).catch(
      ({ message }) => message,
    ),
    await badKey(),
  ]);
  t.regex(seen.join(), /403.*(PEM|DECODER)/);
  t.is(await goingLiveLate(badKey), seen[1]);
});
