// One measurement, in a process of its own. It gets a job as JSON, and prints the time and the peak memory.
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { promisify } from 'node:util';
import { DOWNLOADS, escapedJson, eventFor, messageFor, promptFor, replyFor } from './replies.mjs';
import { OURS, TOOLS } from './tools.mjs';

const {
  tool,
  client,
  dir,
  origin,
  isRecording,
  cassettes = 1,
  count,
  posts,
  options,
  work = 'requests',
  module,
  kind = 'binary',
  size,
  isProfiled,
} = JSON.parse(process.argv[2]);

const SEND = {
  async fetch(url, body) {
    const response = await fetch(url, body && { method: 'POST', body });
    return response.text();
  },
  'node:http': (url, body) =>
    new Promise((resolve, reject) => {
      const req = http.request(url, { method: body ? 'POST' : 'GET' }, (res) => {
        let text = '';
        res.setEncoding('utf8');
        res.on('data', (chunk) => {
          text += chunk;
        });
        res.on('end', () => resolve(text));
      });
      req.on('error', reject);
      req.end(body);
    }),
};

async function sendAll(first, total) {
  const send = SEND[client];
  for (let id = first; id < first + total; id++) {
    const text = posts ? await send(`${origin}/search`, `{"id":${id}}`) : await send(`${origin}/items/${id}`);
    if (text !== replyFor(id)) throw new Error(`Reply ${id} is wrong.`);
  }
}

/** The token has to be looked for in the whole download. */
async function openStream(url) {
  const options = { headers: { Authorization: 'Bearer made-up-Zq81Lm4Xv7Tn2Kd9Rw5' } };
  if (client !== 'fetch') return new Promise((resolve, reject) => http.get(url, options, resolve).on('error', reject));
  const response = await fetch(url, options);
  return response.body;
}

async function download(expected) {
  const stream = await openStream(`${origin}/download/${kind}`);
  let received = 0;
  for await (const chunk of stream) {
    const expectedChunk = expected.subarray(received, received + chunk.length);
    if (!expectedChunk.equals(chunk)) throw new Error(`The download is wrong at byte ${received}.`);
    received += chunk.length;
  }
  if (received !== expected.length) throw new Error('The download is short.');
}

async function upload(body, name = '') {
  const text = await SEND[client](`${origin}/upload/${name}`, body);
  if (text !== replyFor(0)) throw new Error('The reply to the upload is wrong.');
}

async function listen(WebSocket) {
  let id = 0;
  const socket = new WebSocket(`${origin}/messages/${count}`).on('message', (data) => {
    if (String(data) !== messageFor(id++)) throw new Error(`Message ${id} is wrong.`);
  });
  await once(socket, 'close');
  if (id !== count) throw new Error('Messages are missing.');
}

/** Each does what is not to be timed, and gives the work that is. */
const WORK = {
  import: async () => () => import(module),
  async requests() {
    const use = await TOOLS[tool].load(dir, client, options);
    return async () => {
      for (let index = 0; index < cassettes; index++)
        await use(`tape-${index}`, isRecording, () => sendAll(index * count, count));
    };
  },
  async download() {
    const use = await TOOLS[tool].load(dir, client, options);
    const expected = DOWNLOADS[kind].make();
    return () => use('download', isRecording, () => download(expected));
  },
  async upload() {
    const use = await TOOLS[tool].load(dir, client, { matchOn: ['method', 'uri', 'body'] });
    const body = escapedJson(size);
    return () => use('upload', isRecording, () => upload(body));
  },
  async messages() {
    const { WebSocket } = await import('ws');
    const use = await TOOLS[tool].load(dir, client, options);
    return () => use('messages', isRecording, () => listen(WebSocket));
  },
  /** Each run has another value in one field, so that each has something to accept. */
  async prompts() {
    const use = await TOOLS[tool].load(dir, client, isRecording ? {} : options);
    const headers = { Authorization: 'Bearer made-up-Zq81Lm4Xv7Tn2Kd9Rw5' };
    const seed = process.pid;
    return () =>
      use('prompts', isRecording, async () => {
        for (let id = 0; id < count; id++) {
          const response = await fetch(`${origin}/chat`, {
            method: 'POST',
            headers,
            body: JSON.stringify({ ...promptFor(id), seed }),
          });
          if ((await response.text()) !== replyFor(id)) throw new Error(`Reply ${id} is wrong.`);
        }
      });
  },
  async stream() {
    const use = await TOOLS[tool].load(dir, client, options);
    const expected = Array.from({ length: count }, (_, id) => eventFor(id)).join('');
    return () =>
      use('stream', isRecording, async () => {
        const text = await SEND[client](
          `${origin}/stream/${count}`,
          JSON.stringify({ id: randomUUID(), at: Date.now() }),
        );
        if (text !== expected) throw new Error('The stream is wrong.');
      });
  },
  async echoes() {
    const { WebSocket } = await import('ws');
    const use = await TOOLS[tool].load(dir, client, options);
    return () =>
      use('echoes', isRecording, async () => {
        const socket = new WebSocket(`${origin}/echo`);
        await once(socket, 'open');
        for (let number = 0; number < count; number++) {
          const message = JSON.stringify({ id: randomUUID(), number });
          socket.send(message);
          if (String(await once(socket, 'message').then(([data]) => data)) !== message)
            throw new Error('An echo is wrong.');
        }
        socket.close();
        await once(socket, 'close');
      });
  },
  /** With `generated`, the path has a new id in each run. */
  async namedUpload() {
    const use = await TOOLS[tool].load(dir, client, options);
    const [body, name] = [escapedJson(size), options ? randomUUID() : 'same'];
    return () => use('upload', isRecording, () => upload(body, name));
  },
  async children() {
    const use = await TOOLS[tool].load(dir, client, options);
    const startAll = async () => {
      for (let started = 0; started < count; started++) await promisify(execFile)(process.execPath, ['-e', '']);
    };
    return () => use('children', isRecording, startAll);
  },
  async afterUse() {
    const use = await TOOLS[tool].load(dir, client, tool === OURS ? { mode: 'all' } : {});
    await use('first-use', true, () => sendAll(0, 3));
    await sendAll(0, 2000);
    return () => sendAll(0, count);
  },
};

// Node loads fetch on first use, whoever answers it. That is nobody's cost, so it comes before the clock starts.
if (client === 'fetch') await fetch('data:,');
const timed = await WORK[work]();
const profiler = isProfiled && (await import('./profile.mjs'));
const idle = process.memoryUsage.rss();
const start = performance.now();
const shares = await (profiler ? profiler.profile(timed) : timed());
const time = performance.now() - start;
const peak = process.resourceUsage().maxRSS * 1024;
const memory = peak - idle;
process.stdout.write(`\n${JSON.stringify({ time, peak, memory, shares: profiler && shares })}`, () => process.exit());
