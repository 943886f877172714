// One measurement, in a process of its own. It gets a job as JSON, and prints the time and the peak memory.
import http from 'node:http';
import { DOWNLOAD_BYTES, downloadBlock, replyFor } from './replies.mjs';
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
} = JSON.parse(process.argv[2]);

const SEND = {
  fetch: async (url, body) => (await fetch(url, body && { method: 'POST', body })).text(),
  'node:http': (url, body) =>
    new Promise((resolve, reject) => {
      http
        .request(url, { method: body ? 'POST' : 'GET' }, (res) => {
          let text = '';
          res
            .setEncoding('utf8')
            .on('data', (chunk) => (text += chunk))
            .on('end', () => resolve(text));
        })
        .on('error', reject)
        .end(body);
    }),
};

async function sendAll(first, total) {
  for (let id = first; id < first + total; id++) {
    const text = await (posts
      ? SEND[client](`${origin}/search`, `{"id":${id}}`)
      : SEND[client](`${origin}/items/${id}`));
    if (text !== replyFor(id)) throw new Error(`Reply ${id} is wrong.`);
  }
}

async function download() {
  const stream =
    client === 'fetch'
      ? (await fetch(`${origin}/download`)).body
      : await new Promise((resolve, reject) => http.get(`${origin}/download`, resolve).on('error', reject));
  const block = downloadBlock();
  const expected = Buffer.concat(Array(12).fill(block));
  let size = 0;
  for await (const chunk of stream) {
    if (!expected.subarray(size % block.length, (size % block.length) + chunk.length).equals(chunk))
      throw new Error(`The download is wrong at byte ${size}.`);
    size += chunk.length;
  }
  if (size !== DOWNLOAD_BYTES) throw new Error('The download is short.');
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
    return () => use('download', isRecording, download);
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
const idle = process.memoryUsage.rss();
const start = performance.now();
await timed();
const time = performance.now() - start;
process.stdout.write(`\n${JSON.stringify({ time, memory: process.resourceUsage().maxRSS * 1024 - idle })}`, () =>
  process.exit(),
);
