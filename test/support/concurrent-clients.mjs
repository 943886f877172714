// Made-up concurrent clients, and a server with made-up delays.
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { WebSocket } from 'ws';
import { serve, serveProxy } from './servers.mjs';
import { TRANSPORTS } from './transports.mjs';
import { serveSockets } from './websockets.mjs';

const ROWS = JSON.stringify(Array.from({ length: 4000 }, (_, id) => ({ id, name: `Item ${id}` })));
const PACKED = { gzip: gzipSync(ROWS), br: brotliCompressSync(ROWS, { params: { 1: 4 } }) };

const call = fc.record({
  sender: fc.constantFrom(...Object.keys(TRANSPORTS)),
  kind: fc.constantFrom('whole', 'slow body', 'stream', 'socket', 'gzip', 'br', 'beaten by a timer'),
  delays: fc.array(fc.nat(3), { minLength: 2, maxLength: 3 }),
});
/** A client runs chains side by side. Each link of a chain is one call, or a race of several. */
export const client = fc.array(
  fc.array(fc.array(call, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 2 }),
  {
    minLength: 2,
    maxLength: 3,
  },
);

function deferred() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}

/**
 * Lets the server do one thing at a time, each once the client has seen the last. Two things that come at the same
 * moment have no order that a recording could know.
 */
export function pacer() {
  let last = Promise.resolve();
  const seen = new EventTarget();
  const timers = new Map();
  /** The client's timer for a call, which the server lets fire before it answers. */
  const timerOf = (id) => {
    if (!timers.has(id)) timers.set(id, deferred());
    return timers.get(id);
  };
  async function step(delay, act) {
    await sleep(delay * 8);
    last = last.then(async () => {
      const heard = once(seen, 'piece');
      act();
      await heard;
      await sleep(2);
    });
    await last;
  }
  return {
    step,
    afterTimer: (id) => timerOf(id).promise.then(() => timers.delete(id)),
    onTimer: (id) => timerOf(id).resolve(),
    onSeen: () => seen.dispatchEvent(new Event('piece')),
  };
}

export async function start(t, { step, afterTimer }) {
  const planOf = (url) => JSON.parse(decodeURIComponent(url.slice(1)));
  async function handle(req, res) {
    const { id, kind, delays } = planOf(req.url);
    if (kind === 'beaten by a timer') await afterTimer(id);
    if (PACKED[kind]) return step(delays[0], () => res.writeHead(200, { 'content-encoding': kind }).end(PACKED[kind]));
    if (kind === 'stream') res.writeHead(200, { 'content-type': 'text/event-stream' });
    if (kind === 'slow body') res.writeHead(200).write('start');
    if (kind === 'stream')
      for (const delay of delays.slice(1)) await step(delay, () => res.write(`data: ${delay}\n\n`));
    await step(delays[0], () => res.end(kind === 'stream' ? '' : 'end'));
  }
  async function talk(socket, req) {
    const { delays } = planOf(req.url);
    for (const delay of delays.slice(1)) {
      await step(delay, () => socket.send(String(delay)));
    }
    await step(delays[0], () => socket.close(1000));
  }
  const sockets = await serveSockets(t, () => {});
  sockets.sockets.on('connection', talk);
  const servers = { sockets };
  const proxy = await serveProxy(t);
  for (const { kind = 'http' } of Object.values(TRANSPORTS)) {
    servers[kind] ??= Object.assign(await serve(t, handle, { kind }), { proxy });
  }
  return servers;
}

export async function run(chains, servers, { onSeen, onTimer } = {}) {
  const [seen, winners] = [[], {}];
  const note = (text) => {
    seen.push(text);
    onSeen?.();
  };
  async function send({ sender, kind, delays }, id) {
    const path = `/${encodeURIComponent(JSON.stringify({ id, kind, delays }))}`;
    if (kind === 'socket') {
      const socket = new WebSocket(servers.sockets.socketUrl + path).on('message', () => note(`${id} message`));
      // The close is noted as it is heard, ahead of the end of its connection.
      await once(socket, 'open');
      socket._receiver.on('conclude', () => note(`${id} end`));
      await once(socket, 'close');
      return id;
    }
    // Of these clients, only fetch undoes a coding.
    const transport = TRANSPORTS[PACKED[kind] ? 'fetch, captured early' : sender];
    const onChunk = kind === 'stream' ? () => note(`${id} event`) : undefined;
    const reply = transport.send(servers[transport.kind ?? 'http'], { path, onChunk, onEnd: () => note(`${id} end`) });
    if (kind === 'beaten by a timer') {
      winners[id] = await Promise.race([reply.then(() => 'reply'), sleep(30 + 10 * delays[1], 'timer')]);
      onTimer?.(id);
    }
    await reply;
    return id;
  }
  const all = [];
  await Promise.all(
    chains.map(async (links, chain) => {
      for (const [link, calls] of links.entries()) {
        const racing = calls.map((each, index) => send(each, `${chain}.${link}.${index}`));
        all.push(...racing);
        await Promise.any(racing);
      }
    }),
  );
  await Promise.all(all);
  return { seen, winners };
}

/** Jobs that each stream an answer of some length, with the width and the order of the pool in each of two runs. */
export const pool = fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 4, maxLength: 9 }).chain((lengths) => {
  const jobs = lengths.map((length, job) => ({ job, length }));
  const plan = fc.record({
    width: fc.integer({ min: 1, max: 5 }),
    jobs: fc.shuffledSubarray(jobs, { minLength: jobs.length }),
  });
  return fc.tuple(plan, plan);
});

/** Streams as many words as a job asks for. */
export function serveAnswers(t) {
  return serve(t, async (req, res, body) => {
    const { job, length } = JSON.parse(body);
    res.writeHead(200, { 'content-type': 'text/event-stream' });
    for (let word = 0; word < length; word++) await sleep(4).then(() => res.write(`data: ${job} ${word}\n\n`));
    res.end();
  });
}

/** The answer to each job. */
export async function runPool({ width, jobs }, url) {
  const [waiting, answers] = [[...jobs], []];
  async function work() {
    for (let next = waiting.shift(); next; next = waiting.shift()) {
      answers[next.job] = await text((await fetch(url, { method: 'POST', body: JSON.stringify(next) })).body);
    }
  }
  await Promise.all(Array.from({ length: width }, work));
  return answers;
}
