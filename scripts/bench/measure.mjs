// One measurement, in a process of its own. It gets a job as JSON, and prints the time and the peak memory.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { promisify } from 'node:util';
import { DOWNLOADS, escapedJson, messageFor, replyFor } from './replies.mjs';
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

async function upload(body) {
  const text = await SEND[client](`${origin}/upload`, body);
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
