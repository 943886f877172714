// A checksum that was true stays true of an edited body, as the clients that verify it show.
import { createHash } from 'node:crypto';
import { DynamoDBClient, ListTablesCommand } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { ReceiveMessageCommand, SendMessageCommand, SQSClient } from '@aws-sdk/client-sqs';
import test from 'ava';
import { request } from '../support/clients.mjs';
import { recordReply } from '../support/replies.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const sum = (name, text, encoding = 'base64') => createHash(name).update(text).digest(encoding);
const AMZ_JSON = { 'content-type': 'application/x-amz-json-1.0' };
const settings = (endpoint) => ({
  endpoint,
  region: 'us-east-1',
  defaultsMode: 'standard',
  credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' },
  forcePathStyle: true,
  maxAttempts: 1,
});
const edit = (cassette, from, to) => cassette.write(cassette.text().replace(from, to));

for (const algorithm of ['CRC32', 'CRC32C', 'CRC64NVME', 'SHA1', 'SHA256']) {
  test(`the S3 client accepts an edited object with a ${algorithm} checksum`, async (t) => {
    const header = `x-amz-checksum-${algorithm.toLowerCase()}`;
    let uploaded;
    const server = await serve(t, (req, res) => {
      if (req.method === 'GET') return res.writeHead(200, { [header]: uploaded }).end('Ann Lee');
      uploaded = req.headers[header];
      res.end();
    });
    const [s3, cassette, object] = [new S3Client(settings(server.url)), tape(t), { Bucket: 'b', Key: 'k' }];
    await s3.send(new PutObjectCommand({ ...object, Body: 'Ann Lee', ChecksumAlgorithm: algorithm }));
    const get = async () =>
      (await s3.send(new GetObjectCommand({ ...object, ChecksumMode: 'ENABLED' }))).Body.transformToString();
    await cassette.record(get);
    edit(cassette, 'Ann Lee', 'Bob Lee');
    t.is(await cassette.replay(get), 'Bob Lee');
  });
}

test('the SQS client accepts an edited message, and one sent with another placeholder value', async (t) => {
  const server = await serve(t, (req, res, body) => {
    const { MessageBody } = JSON.parse(body);
    const reply = MessageBody
      ? { MD5OfMessageBody: sum('md5', MessageBody, 'hex') }
      : { Messages: [{ Body: 'for Ann', MD5OfBody: sum('md5', 'for Ann', 'hex') }] };
    res.writeHead(200, AMZ_JSON).end(JSON.stringify(reply));
  });
  const [sqs, cassette, QueueUrl] = [new SQSClient(settings(server.url)), tape(t), `${server.url}/1/q`];
  const run = (use, NAME) =>
    use({ placeholders: { NAME } }, async () => {
      await sqs.send(new SendMessageCommand({ QueueUrl, MessageBody: `hello ${NAME}` }));
      return (await sqs.send(new ReceiveMessageCommand({ QueueUrl }))).Messages[0].Body;
    });
  await run(cassette.record, 'first-value');
  edit(cassette, 'for Ann', 'for Bo');
  t.is(await run(cassette.replay, 'second-value'), 'for Bo');
});

test("DynamoDB's decimal CRC follows an edit", async (t) => {
  const reply = (req, res) =>
    res.writeHead(200, { ...AMZ_JSON, 'x-amz-crc32': '4230560959' }).end('{"TableNames":["ann"]}');
  const server = await serve(t, reply);
  const [dynamo, cassette] = [new DynamoDBClient(settings(server.url)), tape(t)];
  let crc;
  const noteCrc = (next) => async (args) => {
    const result = await next(args);
    crc = result.response.headers['x-amz-crc32'];
    return result;
  };
  dynamo.middlewareStack.add(noteCrc, { step: 'deserialize' });
  const list = async () => (await dynamo.send(new ListTablesCommand({}))).TableNames;
  await cassette.record(list);
  edit(cassette, '"ann"', '"bo"');
  t.deepEqual([await cassette.replay(list), crc], [['bo'], '2324406240']);
});

test('listed checksums follow an edit, and wrong or composite ones replay as they were', async (t) => {
  const headersFor = (text) => ({
    'content-md5': sum('md5', 'another'),
    'x-amz-checksum-sha1': `${sum('sha1', 'parts')}-2`,
    digest: `SHA-256=${sum('sha256', text)}, unixsum=30637`,
    'content-digest': `sha-512=:${sum('sha512', text)}:`,
    'x-goog-hash': `crc32c=AAAAAA==,md5=${sum('md5', text)}`,
  });
  const { cassette, replay } = await recordReply(t, { ...headersFor('Ann Lee'), 'content-length': 7 }, 'Ann Lee');
  edit(cassette, 'Ann Lee', 'Bo');
  t.like((await replay()).res.headers, headersFor('Bo'));
});

test('a trailer follows a hook, and the checksum of a redacted body is not saved', async (t) => {
  const body = '{"pin":"1234"}';
  const server = await serve(t, (req, res) => {
    res.write(body);
    res.addTrailers({ 'content-md5': sum('md5', body) });
    res.end();
  });
  const cassette = tape(t, { redact: { fields: ['pin'] } });
  await cassette.record(() => request(server.url));
  t.false(cassette.text().includes(sum('md5', body)));
  const beforeReplay = ({ response }) => {
    response.body = Buffer.from('hooked');
  };
  const { res } = await cassette.replay({ beforeReplay }, () => request(server.url));
  t.is(res.trailers['content-md5'], sum('md5', 'hooked'));
});
