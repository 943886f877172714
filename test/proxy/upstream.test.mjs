// The proxy that the user's own network needs.
import test from 'ava';
import { setEnv } from '../support/environment.mjs';
import { deckIn, testWith, through } from '../support/proxy.mjs';
import { tape, writeFiles } from '../support/scratch.mjs';
import { serve, serveProxy, serveRaw } from '../support/servers.mjs';

const AUTHORIZATION = `Basic ${btoa('ann:p@ss')}`;

/** A proxy that notes the target and the credentials of each request. */
async function serveUpstream(t) {
  const upstream = await serveProxy(t);
  const seen = [];
  const note = ({ url, headers }) => seen.push([url, headers['proxy-authorization']]);
  upstream.server.on('request', note).on('connect', note);
  return { url: upstream.url.replace('//', '//ann:p%40ss@'), port: upstream.port, seen };
}

const post = (url) => async (cassette) => through(await cassette.proxy(), url, { method: 'POST', body: 'x' });

test.serial('plain HTTP is recorded by way of HTTP_PROXY, which leaves no trace in the file', async (t) => {
  const [server, upstream] = [await serve(t), await serveUpstream(t)];
  setEnv(t, { HTTP_PROXY: upstream.url });
  const cassette = tape(t, { redact: false });
  t.like(await cassette.record(post(`${server.url}/a`)), { text: '1 POST /a x' });
  t.like(await cassette.replay(post(`${server.url}/a`)), { text: '1 POST /a x' });
  t.deepEqual(upstream.seen, [[`${server.url}/a`, AUTHORIZATION]]);
  t.notRegex(cassette.text(), new RegExp(`proxy|:${upstream.port}`, 'i'));
});

test.serial('NO_PROXY takes hosts, ports and ranges', async (t) => {
  const [server, upstream] = [await serve(t), await serveUpstream(t)];
  const exempting = ['*', 'example.com, 127.0.0.1', `127.0.0.1:${server.port}`, '127.0.0.0/8'];
  for (const value of [...exempting, '127.0.0.1:1', '0.1', '10.0.0.0/8,127.0.0.0/99']) {
    setEnv(t, { http_proxy: upstream.url, NO_PROXY: value });
    await tape(t).record(post(server.url));
    t.is(upstream.seen.splice(0).length, exempting.includes(value) ? 0 : 1, value);
  }
});

test.serial('a proxy that cannot be used is named, and does not hinder replay', async (t) => {
  const server = await serve(t);
  const cassette = tape(t);
  await cassette.record(post(server.url));
  setEnv(t, { ALL_PROXY: 'socks5://ann:hidden@127.0.0.1:1' });
  t.like(await cassette.replay(post(server.url)), { status: 200 });
  const { status, text } = await tape(t).record(post(server.url));
  t.deepEqual([status, text.includes('hidden'), server.requests.length], [502, false, 1]);
  t.regex(text, /ALL_PROXY is not the URL of an HTTP or HTTPS proxy/);
});

test.serial('a refused tunnel is explained', async (t) => {
  const server = await serve(t, undefined, { kind: 'https' });
  const upstream = await serveRaw(t, 'HTTP/1.1 403 Forbidden\r\n\r\n');
  setEnv(t, { HTTPS_PROXY: upstream.url });
  t.regex((await tape(t).record(post(server.url))).text, /refused a tunnel to \S+ with status 403/);
});

test.serial("a server's certificate is checked in a tunnel too", async (t) => {
  const [server, upstream] = [await serve(t, undefined, { kind: 'https' }), await serveUpstream(t)];
  setEnv(t, { HTTPS_PROXY: upstream.url });
  t.regex((await tape(t).record(post(server.url))).text, /self-signed certificate/);
  t.deepEqual([upstream.seen.length, server.requests], [1, []]);
});

testWith('curl', 'HTTPS is recorded through a tunnel of HTTPS_PROXY', async (t) => {
  const [server, upstream] = [await serve(t, undefined, { kind: 'https' }), await serveUpstream(t)];
  const cassette = tape(t);
  writeFiles(cassette.dir, { 'server.pem': server.cert });
  const env = { HTTPS_PROXY: upstream.url, NODE_EXTRA_CA_CERTS: 'server.pem' };
  for (const phase of ['recording', 'replay']) {
    const result = await deckIn(cassette.dir, ['run', 'tape', '--', 'curl', '-sS', server.url, server.url], env);
    t.like(result, { code: 0, output: '1 GET /2 GET /' }, phase);
  }
  t.deepEqual(upstream.seen, [[`127.0.0.1:${server.port}`, AUTHORIZATION]]);
  t.notRegex(cassette.text(), /proxy|CONNECT /i);
});
