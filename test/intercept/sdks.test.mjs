// Real SDKs, against loopback servers, with dummy keys.
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { Octokit } from '@octokit/rest';
import test from 'ava';
import OpenAI from 'openai';
import Stripe from 'stripe';
import { ALL_BYTES, hash } from '../support/clients.mjs';
import { samePhases } from '../support/phases.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const JSON_TYPE = { 'Content-Type': 'application/json' };
/** These clients send a fresh id or signature each time, so the server gets different requests anyway. */
const FRESH_IDS = { volatile: {} };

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
