import dns from 'node:dns';
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import grpc from '@grpc/grpc-js';
import test from 'ava';
import { withoutCassette } from 'cassette-deck';
import { notices } from '../support/environment.mjs';
import { project, runNode, runScript } from '../support/processes.mjs';
import { miss } from '../support/requests.mjs';
import { runnerArgs } from '../support/runners.mjs';
import { scratch, tape } from '../support/scratch.mjs';
import { tlsIdentity } from '../support/servers.mjs';

// Every name resolves to loopback, and no query leaves the process.
const lookups = [];
dns.promises.lookup = async (name) => {
  lookups.push(name);
  if (name === 'unknown.test') throw new Error('no such name');
  return [{ address: '127.0.0.1', family: 4 }];
};
dns.promises.resolveTxt = async (name) => {
  lookups.push(name);
  return [];
};
let connections = 0;
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  connections++;
  return connect.apply(this, args);
};

const method = (name, requestStream, responseStream) => ({
  path: `/demo.Demo/${name}`,
  requestStream,
  responseStream,
  requestSerialize: Buffer.from,
  requestDeserialize: String,
  responseSerialize: Buffer.from,
  responseDeserialize: String,
});
const SERVICE = {
  shout: method('Shout', false, false),
  spell: method('Spell', false, true),
  join: method('Join', true, false),
  chat: method('Chat', true, true),
};
const Client = grpc.makeGenericClientConstructor(SERVICE);
const BYTES = Buffer.of(0, 255, 44, 1);
const TOKEN = 'dummy-token-0123456789abcdef';

function metadataOf(...pairs) {
  const metadata = new grpc.Metadata();
  for (const [name, value] of pairs) metadata.add(name, value);
  return metadata;
}

const HANDLERS = {
  shout(call, done) {
    const trailers = metadataOf(['last', 'a'], ['last', 'b'], ['last-bin', BYTES], ['last-bin', BYTES]);
    if (call.request === 'hang') return;
    if (call.request === 'fail') return done({ code: 5, details: ' Köln: 100% gone ', metadata: trailers });
    if (call.request === 'token') return done(null, `you sent ${call.metadata.get('authorization')}`);
    call.sendMetadata(metadataOf(['first-bin', call.metadata.get('sent-bin')[0] ?? BYTES]));
    done(null, call.request.toUpperCase(), trailers);
  },
  spell(call) {
    for (const letter of call.request) call.write(letter);
    if (call.request.endsWith('!')) call.emit('error', { code: 9, details: 'too loud' });
    else if (!call.request.endsWith('.')) call.end();
  },
  join(call, done) {
    const words = [];
    call.on('data', (word) => words.push(word));
    call.on('end', () => done(null, words.join('+')));
  },
  chat(call) {
    call.on('data', (word) => (word === 'bye' ? call.end() : call.write(word.toUpperCase())));
    call.on('end', () => call.end());
  },
};

async function start(
  t,
  { credentials = grpc.ServerCredentials.createInsecure(), address = '127.0.0.1:0', handlers } = {},
) {
  const server = new grpc.Server();
  server.addService(SERVICE, { ...HANDLERS, ...handlers });
  const port = await new Promise((resolve) => server.bindAsync(address, credentials, (_, bound) => resolve(bound)));
  const stop = () => server.forceShutdown();
  t.teardown(stop);
  return { target: address.startsWith('unix:') ? address : `demo.test:${port}`, stop };
}

function clientOf(t, target, { credentials = grpc.credentials.createInsecure(), ...options } = {}) {
  const own = { 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 };
  const client = new Client(target, credentials, { ...own, ...options });
  t.teardown(() => client.close());
  return client;
}

const shown = (metadata) => ({ ...metadata.toJSON(), date: undefined });

/** All that a client sees of a call, in order. */
async function watch(begin, seen = []) {
  const call = begin((error, reply) => seen.push(error ? error.code : reply));
  call.on('metadata', (metadata) => seen.push(shown(metadata)));
  call.on('data', (message) => seen.push(message));
  call.on('error', () => {});
  const ended = call.readable && new Promise((resolve) => call.on('end', resolve));
  const { code, details, metadata } = await new Promise((resolve) => call.on('status', resolve));
  if (code === 0) await ended;
  return [...seen, code, code === 4 ? '' : details, code === 4 ? {} : shown(metadata)];
}

const shout = (client, word, ...args) =>
  new Promise((resolve) => client.shout(word, ...args, (error, reply) => resolve(error?.details ?? reply)));

/** Sends each word only once the last has been answered. */
function chat(client, words, finish = (call) => call.end(), pause = 20) {
  const seen = [];
  const left = [...words];
  const next = async (call) => {
    await sleep(pause);
    seen.push('sending');
    if (left.length > 0) call.write(left.shift());
    else finish(call);
  };
  return watch(() => {
    const call = client.chat();
    void next(call);
    return call.on('data', () => next(call));
  }, seen);
}

function sendAll(call, words) {
  for (const word of words) call.write(word);
  return call.end();
}

/** Runs a scenario live, recording and, with the server gone, replaying. */
async function samePhases(t, scenario, { server: serverOptions, client: clientOptions, target } = {}) {
  const server = await start(t, serverOptions);
  const cassette = tape(t, { onStale: 'fail' });
  const run = () => scenario(clientOf(t, target ?? server.target, clientOptions));
  const live = await run();
  t.deepEqual(await cassette.record(run), live, 'recording');
  server.stop();
  const before = [lookups.length, connections];
  t.deepEqual(await cassette.replay(run), live, 'replaying');
  t.deepEqual([lookups.length, connections], before);
  return { live, cassette, server };
}

const SCENARIOS = {
  'a unary call with metadata': (client) => watch((done) => client.shout('hi', metadataOf(['sent-bin', BYTES]), done)),
  'an empty message': (client) => watch((done) => client.shout('', done)),
  'a large message': (client) => shout(client, 'x'.repeat(300_000)),
  'a status of trailers only': (client) => watch((done) => client.shout('fail', done)),
  'a stream from the server': (client) => watch(() => client.spell('abc'.repeat(20))),
  'an empty stream': (client) => watch(() => client.spell('')),
  'a stream that fails': (client) => watch(() => client.spell('ab!')),
  'a stream from the client': (client) => watch((done) => sendAll(client.join(done), ['a', 'b', 'c'])),
  'a conversation': (client) => chat(client, ['one', 'two', 'three']),
  'a conversation that the server ends': (client) => chat(client, ['one', 'bye']),
  'a conversation that the client cancels': (client) => chat(client, ['one', 'two'], (call) => call.cancel()),
  'a deadline': (client) => watch((done) => client.shout('hang', { deadline: Date.now() + 200 }, done)),
  'a call that is cancelled at once': (client) =>
    watch((done) => {
      const call = client.shout('hang', done);
      call.cancel();
      return call;
    }),
  'a stream that is cancelled': (client) =>
    watch(() => {
      const call = client.spell('ab.');
      return call.on('data', (letter) => letter === '.' && call.cancel());
    }),
  'a wait for the channel': async (client) => [
    await new Promise((resolve) => client.waitForReady(Infinity, resolve)),
    await shout(client, 'hi'),
    client.getChannel().getConnectivityState(false),
  ],
};

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  test.serial(`${name} is the same live, recording and replaying`, async (t) => {
    await samePhases(t, scenario);
  });
}

test.serial('the cassette names the target that the caller gave', async (t) => {
  const { cassette, server } = await samePhases(t, (client) => shout(client, 'hi'));
  t.is(cassette.saved()[0].request.uri, `http://${server.target}/demo.Demo/Shout`);
});

test.serial('a name that does not resolve fails in the same way in replay', async (t) => {
  const { live } = await samePhases(t, (client) => shout(client, 'hi'), { target: 'unknown.test:1' });
  t.regex(live, /Name resolution failed/);
});

test.serial('a call over a Unix socket replays', async (t) => {
  if (process.platform === 'win32') return t.pass();
  await samePhases(t, (client) => shout(client, 'hi'), { server: { address: `unix:${join(scratch(t), 's')}` } });
});

test.serial('compressed messages are saved plain', async (t) => {
  const client = { 'grpc.default_compression_algorithm': 2 };
  const { cassette } = await samePhases(t, (each) => shout(each, 'readable '.repeat(10)), { client });
  t.regex(cassette.text(), /readable[^]*READABLE/);
});

test.serial('TLS replays, and call credentials are asked once a call and not saved', async (t) => {
  const { key, cert } = await tlsIdentity();
  const pair = { private_key: Buffer.from(key), cert_chain: Buffer.from(cert) };
  const asked = [];
  const token = grpc.credentials.createFromMetadataGenerator((options, done) => {
    asked.push(options.service_url);
    done(null, metadataOf(['authorization', `Bearer ${TOKEN}`]));
  });
  const credentials = grpc.credentials.createSsl(Buffer.from(cert)).compose(token);
  const { live, cassette } = await samePhases(t, (client) => shout(client, 'token'), {
    server: { credentials: grpc.ServerCredentials.createSsl(null, [pair]) },
    client: { credentials, 'grpc.ssl_target_name_override': 'localhost' },
  });
  t.is(live, `you sent Bearer ${TOKEN}`);
  t.deepEqual(asked, Array(3).fill('https://demo.test/demo.Demo'));
  t.regex(cassette.saved()[0].request.uri, /^https:\/\/demo\.test:/);
  t.false(cassette.text().includes(TOKEN));
});

test.serial('calls are told apart by their messages, and a changed one is stale', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t, { onStale: 'fail' });
  await cassette.record(async () => [await shout(client, 'apple'), await shout(client, 'plum')]);
  const swapped = await cassette.replay(async () => [await shout(client, 'plum'), await shout(client, 'apple')]);
  t.deepEqual(swapped, ['PLUM', 'APPLE']);
  let heard;
  const changed = async () => (heard = await shout(client, 'pear'));
  await t.throwsAsync(cassette.replay(changed), miss(/message +recorded "\w+", sent "pear"/));
  t.regex(heard, /No recording/);
});

test.serial('volatile reaches into a message of JSON', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t, { onStale: 'fail', volatile: { body: ['message.at'] } });
  await cassette.record(() => shout(client, '{"at":1}'));
  t.is(await cassette.replay(() => shout(client, '{"at":100}')), '{"AT":1}');
});

test.serial('a changed message in a conversation is stale', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t, { onStale: 'fail' });
  await cassette.record(() => chat(client, ['one', 'apple']));
  await t.throwsAsync(
    cassette.replay(() => chat(client, ['one', 'fig'])),
    miss(/apple[^]*fig/),
  );
});

test.serial('a conversation in a child replays turn by turn, and misses a changed message', async (t) => {
  const { target, stop } = await start(t);
  const talk = (words) => async () => {
    const { output } = await runScript(`import grpc from '@grpc/grpc-js';
      const target = '${target.replace('demo.test', '127.0.0.1')}';
      const client = new grpc.Client(target, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
      const call = client.makeBidiStreamRequest('/demo.Demo/Chat', Buffer.from, String);
      const words = ${JSON.stringify(words)};
      function send() {
        console.log('sending');
        if (words.length > 0) call.write(words.shift());
        else call.end();
      }
      call.on('data', (word) => (console.log(word), setTimeout(send, 30)));
      call.on('error', () => {}).on('status', ({ code }) => (console.log(code), client.close()));
      send();`);
    return output;
  };
  const cassette = tape(t, { children: true, onStale: 'fail' });
  const turns = 'sending\nONE\nsending\nAPPLE\nsending\n0\n';
  t.is(await cassette.record(talk(['one', 'apple'])), turns);
  stop();
  t.is(await cassette.replay({ requireAllPlayed: true }, talk(['one', 'apple'])), turns);
  await t.throwsAsync(cassette.replay(talk(['one', 'fig'])), miss(/apple[^]*fig/));
});

test.serial('conversations are told apart by their first messages, in any order', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t, { onStale: 'fail' });
  const [one, two] = ['one', 'two'].map((word) => () => chat(client, [word, 'more'], undefined, 120));
  const recorded = await cassette.record(async () => [await one(), await two()]);
  t.deepEqual(await cassette.replay(async () => [await two(), await one()]), recorded.toReversed());
});

test.serial('a changed message is stale in a conversation that its client never ends', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t, { onStale: 'fail' });
  const talk = (word) => () => chat(client, ['one', word], (call) => call.cancel());
  await cassette.record(talk('apple'));
  await t.throwsAsync(cassette.replay(talk('fig')), miss(/apple[^]*fig/));
});

test.serial('a conversation that has no recording is a miss, though its client waits', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t);
  await cassette.record(() => shout(client, 'hi'));
  await t.throwsAsync(
    cassette.replay(() => chat(client, ['one'])),
    miss(),
  );
  await cassette.record(() => watch(() => sendAll(client.chat(), ['other'])));
  await t.throwsAsync(
    cassette.replay(() => chat(client, ['one'])),
    miss(),
  );
});

test.serial('a reply does not wait for ever for a message that is not sent', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t);
  const live = await cassette.record(() => chat(client, ['one', 'bye']));
  const replayed = await cassette.replay(() => chat(client, ['one'], () => {}));
  t.deepEqual(replayed, live);
  t.is((await notices('went silent')).length, 1);
});

test.serial('concurrent cassettes share a channel, while one replays and others record', async (t) => {
  const { target } = await start(t);
  const [old, first, second] = [tape(t), tape(t), tape(t)];
  await old.record(() => shout(clientOf(t, target), 'old'));
  const client = clientOf(t, target);
  const replies = await Promise.all([
    old.replay(() => shout(client, 'old')),
    first.record(async () => [await shout(client, 'a'), await shout(client, 'b')]),
    second.record(async () => [await shout(client, 'c'), await withoutCassette(() => shout(client, 'd'))]),
    withoutCassette(() => shout(client, 'e')),
  ]);
  t.deepEqual(replies, ['OLD', ['A', 'B'], ['C', 'D'], 'E']);
  const words = (cassette) => cassette.saved().map(({ request }) => atob(request.body.base64).at(-1));
  t.deepEqual([words(first), words(second)], [['a', 'b'], ['c']]);
  t.is(await shout(client, 'after'), 'AFTER');
});

test.serial('a stream that goes live only after its last message sends them all', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t);
  const send = async (words) => (await watch((done) => sendAll(client.join(done), words)))[1];
  await cassette.record(() => send(['a']));
  t.is(await cassette.use({ mode: 'update' }, () => send(['b', 'c', 'd'])), 'b+c+d');
});

test.serial('a stream that is left open at the eject does not crash its process', async (t) => {
  const client = clientOf(t, (await start(t)).target);
  const cassette = tape(t);
  await cassette.record(() =>
    once(
      client.spell('.').on('error', () => {}),
      'data',
    ),
  );
  t.deepEqual(await cassette.replay(() => once(client.spell('.'), 'data')), ['.']);
});

function written(bytes, headers = []) {
  return {
    request: { method: 'POST', uri: 'http://demo.test:1/demo.Demo/Shout' },
    response: { status: 200, headers, body: { base64: bytes.toString('base64') }, trailers: ['grpc-status: 0'] },
  };
}

test.serial('a recording of compressed frames replays, and one of broken frames fails', async (t) => {
  const client = clientOf(t, 'demo.test:1');
  const cassette = tape(t);
  const packed = gzipSync('HI');
  cassette.write([written(Buffer.concat([Buffer.of(1, 0, 0, 0, packed.length), packed]), ['grpc-encoding: gzip'])]);
  t.is(await cassette.replay(() => shout(client, 'hi')), 'HI');
  cassette.write([written(Buffer.of(0, 0, 0, 0, 9, 65))]);
  await t.throwsAsync(
    cassette.replay(() => shout(client, 'hi')),
    { code: 'ERR_CASSETTE_UNREADABLE' },
  );
});

for (const [how, prepare] of Object.entries({
  'loaded inside the cassette': 'await new Promise((resolve) => client.waitForReady(Infinity, resolve));',
  'that no module cache lists': '',
})) {
  test.serial(`a copy of grpc-js ${how} replays with no lookup`, async (t) => {
    const cassette = tape(t);
    cassette.write([written(Buffer.of(0, 0, 0, 0, 1, 65))]);
    const source = `
      import dns from 'node:dns';
      import { createRequire } from 'node:module';
      import { useCassette } from 'cassette-deck';
      const require = createRequire(process.cwd() + '/');
      dns.promises.lookup = dns.promises.resolveTxt = () => process.exit(3);
      await useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: 'none' }, async () => {
        const grpc = require('@grpc/grpc-js');
        if (${!prepare}) for (const path in require.cache) if (path.includes('grpc-js')) delete require.cache[path];
        const client = new grpc.Client('demo.test:1', grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
        ${prepare}
        console.log(await new Promise((resolve) =>
          client.makeUnaryRequest('/demo.Demo/Shout', Buffer.from, String, 'a', (error, reply) => resolve(error ?? reply))));
      });`;
    t.like(await runScript(source), { stdout: 'A\n', stderr: '' });
  });
}

test.serial("a server in this process that is left live makes its requests in its caller's cassette", async (t) => {
  const backend = clientOf(t, (await start(t)).target);
  const relay = async (call, done) => done(null, await shout(backend, call.request));
  const { target } = await start(t, { handlers: { shout: relay } });
  const front = clientOf(t, target);
  const cassettes = [1, 2].map(() => tape(t, { ignore: [`http://${target}`] }));
  const replies = await Promise.all(cassettes.map((each, at) => each.record(() => shout(front, 'ab'[at]))));
  t.deepEqual(replies, ['A', 'B']);
  t.deepEqual(
    cassettes.map((each) => each.saved().map(({ request }) => atob(request.body.base64).at(-1))),
    [['a'], ['b']],
  );
});

test.serial('a client under Jest waits for its channel and replays with no lookup', async (t) => {
  const cassette = tape(t);
  cassette.write([written(Buffer.of(0, 0, 0, 0, 1, 65))]);
  const source = `
    const dns = require('node:dns');
    const grpc = require('@grpc/grpc-js');
    const { useCassette } = require('cassette-deck');
    const lookup = (dns.promises.lookup = dns.promises.resolveTxt = jest.fn().mockRejectedValue(new Error('no')));
    const client = new grpc.Client('demo.test:1', grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
    test('replays', () => useCassette('tape', { dir: ${JSON.stringify(cassette.dir)}, mode: 'none' }, async () => {
      await new Promise((resolve) => client.waitForReady(Date.now() + 5000, resolve));
      const reply = await new Promise((resolve) =>
        client.makeUnaryRequest('/demo.Demo/Shout', Buffer.from, String, 'a', (error, reply) => resolve(error ?? reply)));
      client.close();
      expect([reply, lookup.mock.calls]).toEqual(['A', []]);
    }));`;
  const cwd = project(t, { 'a.test.js': source }, ['@grpc/grpc-js']);
  t.regex((await runNode(runnerArgs('jest'), { cwd })).stderr, /Tests: +1 passed/);
});
