// Real clients and SDKs, against loopback servers, with dummy keys.
import { gzipSync } from 'node:zlib';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { Octokit } from '@octokit/rest';
import test from 'ava';
import axios from 'axios';
import got from 'got';
import ky from 'ky';
import nodeFetch from 'node-fetch';
import OpenAI from 'openai';
import Stripe from 'stripe';
import superagent from 'superagent';
import { CookieJar } from 'tough-cookie';
import { EnvHttpProxyAgent, request as undiciRequest } from 'undici';
import { ALL_BYTES, hash, request } from '../support/clients.mjs';
import { setEnv } from '../support/environment.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { closedPort, serve, serveProxy } from '../support/servers.mjs';

const JSON_TYPE = { 'Content-Type': 'application/json' };
/** These clients send a fresh id or signature each time, so the server gets different requests anyway. */
const FRESH_IDS = { volatile: {} };

function api(req, res, body) {
  if (req.url === '/moved') res.writeHead(302, { Location: '/user' }).end('see /user');
  else if (req.url === '/user')
    res.writeHead(200, { ...JSON_TYPE, 'Content-Encoding': 'gzip' }).end(gzipSync('{"name":"Ann"}'));
  else res.writeHead(201, JSON_TYPE).end(JSON.stringify({ got: JSON.parse(body) }));
}

const fetchLike = (send) => ({
  get: async (url) => (await send(url)).json(),
  post: async (url, json) =>
    (await send(url, { method: 'POST', headers: JSON_TYPE, body: JSON.stringify(json) })).json(),
});

const CLIENTS = {
  axios: {
    get: async (url) => (await axios.get(url)).data,
    post: async (url, json) => (await axios.post(url, json)).data,
  },
  got: { get: (url) => got(url, { retry: { limit: 0 } }).json(), post: (url, json) => got.post(url, { json }).json() },
  ky: { get: (url) => ky(url, { retry: 0 }).json(), post: (url, json) => ky.post(url, { json }).json() },
  'node-fetch': fetchLike(nodeFetch),
  superagent: {
    get: async (url) => (await superagent.get(url)).body,
    post: async (url, json) => (await superagent.post(url).send(json)).body,
  },
  fetch: fetchLike(fetch),
};

const session = (client, url) => async () => [
  await client.get(`${url}/moved`),
  await client.post(`${url}/orders`, { size: 'größe' }),
];
const EXPECTED = [{ name: 'Ann' }, { got: { size: 'größe' } }];

for (const [name, client] of Object.entries(CLIENTS)) {
  test(`${name} follows a redirect, unzips and posts, and every hop is saved`, async (t) => {
    const server = await serve(t, api);
    const { seen, cassette } = await samePhases(t, server, session(client, server.url));
    t.deepEqual(seen, EXPECTED);
    t.deepEqual(
      cassette.saved().map(({ response }) => [response.status, response.open]),
      [
        [302, undefined],
        [200, undefined],
        [201, undefined],
      ],
    );
  });

  test(`a cassette that ${name} recorded replays with every other client`, async (t) => {
    const server = await serve(t, api);
    const cassette = tape(t, { matchOn: ['method', 'uri', 'body'] });
    await cassette.record(session(client, server.url));
    await server.stop();
    for (const other of Object.values(CLIENTS))
      t.deepEqual(await cassette.replay(session(other, server.url)), EXPECTED);
  });

  test.serial(`${name} reports a refused connection in replay as it did live`, async (t) => {
    const url = await closedPort(t);
    const { seen } = await samePhases(t, {}, () =>
      client.get(url).catch((error) => [error.name, error.message, error.code ?? error.cause?.code]),
    );
    t.regex(JSON.stringify(seen), /ECONNREFUSED|NetworkError|fetch failed/);
  });
}

test("a response that a server closed early is each client's own error, whichever client recorded it", async (t) => {
  const server = await serve(t, (req) => req.socket.end());
  const cassette = tape(t, { allowRepeats: true });
  await cassette.record(() => t.throwsAsync(request(server.url)));
  await cassette.replay(async () => {
    await t.throwsAsync(request(server.url), { code: 'ECONNRESET', message: 'socket hang up' });
    await t.throwsAsync(undiciRequest(server.url), { code: 'UND_ERR_SOCKET', message: 'other side closed' });
  });
});

test('got has its timings, and its cookie jar gets replayed cookies', async (t) => {
  const server = await serve(t, (req, res) =>
    res.writeHead(200, { 'Set-Cookie': 'theme=dark' }).end(req.headers.cookie),
  );
  const { seen } = await samePhases(t, server, async () => {
    const cookieJar = new CookieJar();
    await got(`${server.url}/login`, { cookieJar });
    const {
      request: { options },
      timings,
      body,
    } = await got(`${server.url}/me`, { cookieJar, timeout: { request: 20_000, connect: 20_000 } });
    return [options.headers.cookie, body, Number.isFinite(timings.phases.total)];
  });
  t.deepEqual(seen, ['theme=dark', 'theme=dark', true]);
});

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

test('the OpenAI SDK streams a completion', async (t) => {
  const token = (content) => `data: ${JSON.stringify({ choices: [{ index: 0, delta: { content } }] })}\n\n`;
  const server = await serve(t, (req, res) =>
    res.writeHead(200, { 'Content-Type': 'text/event-stream' }).end(`${token('Hel')}${token('lo')}data: [DONE]\n\n`),
  );
  const { seen, cassette } = await samePhases(t, server, async () => {
    const client = new OpenAI({ apiKey: 'dummy-openai-key', baseURL: `${server.url}/v1`, maxRetries: 0 });
    const parts = [];
    for await (const part of await client.chat.completions.create({ model: 'm', messages: [], stream: true }))
      parts.push(part.choices[0].delta.content);
    return parts;
  });
  t.deepEqual(seen, ['Hel', 'lo']);
  t.is(cassette.saved()[0].response.body.events.length, 3);
  t.false(cassette.text().includes('dummy-openai-key'));
});

test('the Stripe SDK, which writes only once it is connected, creates a customer', async (t) => {
  const server = await serve(
    t,
    (req, res, body) => res.writeHead(200, JSON_TYPE).end(JSON.stringify({ id: 'cus_1', sent: String(body) }, null, 2)),
    { kind: 'https' },
  );
  const httpAgent = new (await import('node:https')).Agent({ ca: server.cert, keepAlive: true });
  const { seen } = await samePhases(
    t,
    server,
    async () => {
      const stripe = new Stripe('sk_test_1', {
        host: '127.0.0.1',
        port: server.port,
        httpAgent,
        maxNetworkRetries: 0,
        telemetry: false,
      });
      return [
        (await stripe.customers.create({ name: 'Ann' })).sent,
        (await stripe.customers.create({ name: 'Bob' })).sent,
      ];
    },
    FRESH_IDS,
  );
  t.deepEqual(seen, ['name=Ann', 'name=Bob']);
});

test('Octokit follows its pages', async (t) => {
  const server = await serve(t, (req, res) => {
    const isLast = req.url.includes('page=2');
    res
      .writeHead(200, { ...JSON_TYPE, ...(!isLast && { Link: `<${server.url}/repos/o/r/issues?page=2>; rel="next"` }) })
      .end(JSON.stringify([{ number: isLast ? 2 : 1 }]));
  });
  const { seen } = await samePhases(t, server, () =>
    new Octokit({ auth: 'dummy', baseUrl: server.url }).paginate('GET /repos/o/r/issues'),
  );
  t.deepEqual(seen, [{ number: 1 }, { number: 2 }]);
});

const s3At = (endpoint) =>
  new S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    maxAttempts: 1,
    defaultsMode: 'standard',
    credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
  });

test('the S3 SDK uploads after 100-continue, and downloads', async (t) => {
  const file = Buffer.concat(Array(12_000).fill(ALL_BYTES));
  const server = await serve(t, (req, res, body) =>
    res
      .writeHead(200, { ETag: `"${req.headers.expect} ${hash(body)}"` })
      .end(req.method === 'GET' ? ALL_BYTES : undefined),
  );
  const { seen } = await samePhases(
    t,
    server,
    async () => {
      const client = s3At(server.url);
      const { ETag } = await client.send(new PutObjectCommand({ Bucket: 'bucket', Key: 'key', Body: file }));
      const { Body } = await client.send(new GetObjectCommand({ Bucket: 'bucket', Key: 'key' }));
      return [ETag, hash(await Body.transformToByteArray())];
    },
    FRESH_IDS,
  );
  t.deepEqual(seen, [`"100-continue ${hash(file)}"`, hash(ALL_BYTES)]);
});

test('an unknown S3 call fails in replay, and reaches no server', async (t) => {
  const server = await serve(t);
  await t.throwsAsync(
    tape(t).replay(() => s3At(server.url).send(new GetObjectCommand({ Bucket: 'bucket', Key: 'key' }))),
    { code: 'ERR_CASSETTE_MISS' },
  );
  t.is(server.connections, 0);
});
