// What the timeline means for the file, for update, and for code that has changed.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { WebSocket } from 'ws';
import { notices } from '../support/environment.mjs';
import { get, inTurn, miss, post } from '../support/requests.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';
import { serveSockets } from '../support/websockets.mjs';

/** A server that holds its replies until it has them all, and then gives them in the order of `order`. */
async function serveInOrder(t, order) {
  const held = new Map();
  const seen = [];
  const answerNext = () => held.get(order[seen.length])?.end(order[seen.length]);
  const server = await serve(t, (req, res) => {
    held.set(req.url, res);
    if (held.size === order.length) answerNext();
  });
  async function gather(paths) {
    held.clear();
    seen.length = 0;
    await Promise.all(
      paths.map(async (path) => {
        seen.push(await get(server.url + path));
        answerNext();
      }),
    );
    return [...seen];
  }
  return { ...server, gather };
}

test('a thousand replies in flight arrive in their recorded order', async (t) => {
  const paths = Array.from({ length: 1000 }, (_, index) => `/${index}`);
  const cassette = tape(t);
  // Each follows the one after it.
  const place = (index) => ({ order: { head: 2000 - 2 * index, end: 2001 - 2 * index } });
  cassette.write(paths.map((path, index) => written(`http://127.0.0.1:2${path}`, path, place(index))));
  const seen = [];
  await cassette.replay(() =>
    Promise.all(paths.map(async (path) => seen.push(await get(`http://127.0.0.1:2${path}`)))),
  );
  t.deepEqual(seen, paths.toReversed());
});

test('a reply that came just before the next request of another chain stays ahead of its answer', async (t) => {
  let late;
  const { url } = await serve(t, (req, res) => (req.url === '/late' ? (late = res) : res.end()));
  async function chains(beforeNext) {
    const seen = [];
    const see = (path) => get(url + path).then(() => seen.push(path));
    const other = see('/late');
    await see('/first');
    await beforeNext(other);
    await Promise.all([other, see('/next')]);
    return seen;
  }
  const cassette = tape(t);
  const recorded = await cassette.record(() =>
    chains(async (other) => {
      // So long a pause earns a gap, which holds the late reply back in replay.
      do await sleep(60);
      while (!late);
      late.end();
      await other;
    }),
  );
  t.deepEqual(await cassette.replay(() => chains(() => {})), recorded);
});

test('a sequential test has no timeline in its file', async (t) => {
  const [{ url }, cassette] = [await serve(t), tape(t)];
  await cassette.record(() => inTurn(['/a', '/b'], (path) => get(url + path)));
  await cassette.use({ mode: 'update' }, () => inTurn(['/a', '/c', '/b'], (path) => get(url + path)));
  t.notRegex(cassette.text(), /"(order|late)"/);
});

test('recording again in another order of arrival leaves the file as it was', async (t) => {
  const order = ['/c', '/b', '/a'];
  const [{ gather }, cassette] = [await serveInOrder(t, order), tape(t)];
  await cassette.record(() => gather(['/a', '/b', '/c']));
  const before = cassette.text();
  order.reverse();
  await cassette.record(() => gather(['/b', '/a', '/c']));
  t.is(cassette.text(), before);
});

test('code that now sends one by one, or sends less, replays without a notice', async (t) => {
  const [{ url, gather }, cassette] = [await serveInOrder(t, ['/c', '/b', '/a']), tape(t)];
  await cassette.record(() => gather(['/a', '/b', '/c']));
  for (const paths of [['/a', '/b', '/c'], ['/a']]) {
    t.deepEqual(await cassette.replay(() => inTurn(paths, (path) => get(url + path))), paths);
  }
  t.deepEqual(await notices(cassette.path), []);
});

test('a request that a timer sent while a reply was awaited is waited for', async (t) => {
  let first;
  const { url, server } = await serve(t, (req, res) => (req.url === '/first' ? (first = res) : first.end('first')));
  const hedged = async (ready) => {
    const controller = new AbortController();
    const { signal } = controller;
    const second = ready.then(() => sleep(150, undefined, { signal })).then(() => get(`${url}/second`, { signal }));
    await Promise.any([get(`${url}/first`), second]);
    controller.abort();
  };
  const cassette = tape(t);
  // The timer starts once the first request is in, so that no stall can shorten the silence between the two.
  await cassette.record(() => hedged(once(server, 'request')));
  await t.notThrowsAsync(cassette.replay({ requireAllPlayed: true }, () => hedged(Promise.resolve())));
});

for (const [fault, afterB] of [
  ['a circle', 1],
  ['a step that is gone', 9],
]) {
  test(`format 2's timeline is read, also with ${fault}`, async (t) => {
    const cassette = tape(t);
    const following = (path, own, after) =>
      written(`http://127.0.0.1:2${path}`, path, {
        arrivals: { end: own },
        follows: [{ before: 'head', after: [after] }],
      });
    cassette.write([following('/a', 1, 2), following('/b', 2, afterB), following('/c', 3, 1)]);
    const seen = [];
    const see = async (path) => seen.push(await get(`http://127.0.0.1:2${path}`));
    await cassette.replay(() => Promise.all(['/c', '/a', '/b'].map(see)));
    t.deepEqual(seen, ['/b', '/a', '/c']);
  });
}

test('update renews an event stream with the request that it answers, and leaves it if nothing changed', async (t) => {
  let stream;
  const { url } = await serve(t, (req, res, body) => {
    if (req.method === 'POST') return res.end(() => stream.end(`data: answer to ${body}\n\n`));
    stream = res.writeHead(200, { 'content-type': 'text/event-stream' });
    stream.write('data: ready\n\n');
  });
  const ask = (question) => async () => {
    let seen = '';
    for await (const chunk of (await fetch(`${url}/events`)).body) {
      if (seen === '') await get(`${url}/ask`, { method: 'POST', body: question });
      seen += Buffer.from(chunk);
    }
    return seen;
  };
  const cassette = tape(t, { onStale: 'fail' });
  await cassette.record(ask('A'));
  await cassette.use({ mode: 'update' }, ask('B'));
  t.regex(await cassette.replay(ask('B')), /answer to B/);
  const before = cassette.text();
  await cassette.use({ mode: 'update' }, ask('B'));
  t.is(cassette.text(), before);
});

function serveState(t, state) {
  return serve(t, (req, res, body) => res.end(body.length > 0 ? (state = String(body)) : state));
}

test('once update has sent a changed write, it sends the later reads too', async (t) => {
  const [{ url }, cassette] = [await serveState(t, 'empty'), tape(t)];
  const rename = (body) => async () => [await get(url), await get(url, { method: 'PUT', body }), await get(url)];
  await cassette.record(rename('milk'));
  t.deepEqual(await cassette.use({ mode: 'update' }, rename('tea')), ['empty', 'tea', 'tea']);
  t.deepEqual(await cassette.replay(rename('tea')), ['empty', 'tea', 'tea']);
});

test('a repeated read does not pass a write, where requests overlapped until the wait is over', async (t) => {
  const [{ url }, cassette] = [await serveState(t, 'draft'), tape(t, { allowRepeats: true })];
  const send = () => get(url, { method: 'POST', body: 'sent' });
  await cassette.record(async () => [await get(url), await send(), await get(url)]);
  t.deepEqual(await cassette.replay(async () => [await get(url), await get(url), await send(), await get(url)]), [
    'draft',
    'draft',
    'sent',
    'sent',
  ]);
  const [first, ...rest] = cassette.saved();
  cassette.write([{ ...first, order: { end: 1 } }, ...rest]);
  await cassette.replay(async () => {
    while ((await get(url)) === 'draft') await sleep(100);
  });
});

test('a close code is part of what the client sends, and a WebSocket may be repeated', async (t) => {
  const [{ socketUrl }, cassette] = [await serveSockets(t, () => {}), tape(t, { allowRepeats: true })];
  const closeWith = async (code) => {
    const socket = new WebSocket(socketUrl).on('open', () => socket.close(code)).on('error', () => {});
    return new Promise((resolve) => socket.on('close', resolve));
  };
  await cassette.record(() => closeWith(1000));
  t.deepEqual(await cassette.replay(() => inTurn([1000, 1000], closeWith)), [1000, 1000]);
  await t.throwsAsync(
    cassette.replay(() => closeWith(4001)),
    miss(/code 4001.*code 1000/),
  );
});

test('replay agrees to no extension that was not offered', async (t) => {
  const { socketUrl } = await serveSockets(t, (socket) => socket.close(1000), { perMessageDeflate: true });
  const open = (perMessageDeflate) => async () => {
    const socket = new WebSocket(socketUrl, { perMessageDeflate });
    await once(socket, 'close');
    return socket.extensions;
  };
  const cassette = tape(t);
  t.is(await cassette.record(open(true)), 'permessage-deflate');
  t.is(await cassette.replay(open(false)), '');
});

test("GraphQL's queries are reads, and its mutations are writes", async (t) => {
  let drink;
  const { url } = await serve(t, (req, res, body) => res.end((drink = JSON.parse(body).drink ?? drink)));
  const order = (wanted) => async () => {
    await post(url, { query: 'mutation { order }', drink: wanted });
    return post(url, { query: '{ drink }' });
  };
  const cassette = tape(t);
  await cassette.record(order('milk'));
  t.is(await cassette.use({ mode: 'update' }, order('tea')), 'tea');
});

test('a repeated read with a volatile query does not pass a write', async (t) => {
  let state = 'draft';
  const { url } = await serve(t, (req, res) => res.end(req.method === 'POST' ? (state = 'sent') : state));
  const cassette = tape(t, { allowRepeats: true, volatile: { query: ['n'] } });
  const read = (n) => get(`${url}/?n=${n}`);
  await cassette.record(async () => [await read(1), await post(url, {}), await read(2)]);
  t.deepEqual(await cassette.replay(async () => [await read(3), await read(4)]), ['draft', 'draft']);
});

test("a repeated read that overtakes a write does not get another thing's reply", async (t) => {
  const names = new Map();
  const { url } = await serve(t, (req, res, body) => {
    if (req.method === 'PUT') names.set(req.url, String(body));
    res.end(names.get(req.url));
  });
  const job = async (body) => {
    const address = `${url}/jobs/${randomUUID()}`;
    await get(address, { method: 'PUT', body });
    const name = await get(address);
    await get(address, { method: 'DELETE' });
    return name;
  };
  const cassette = tape(t, { allowRepeats: true, generated: ['uuid'] });
  await cassette.record(() => inTurn(['oak', 'elm'], job));
  const atOnce = () => Promise.all(['oak', 'elm'].map(job));
  t.deepEqual(await cassette.replay({ onStale: 'allow' }, atOnce), ['oak', 'elm']);
});
