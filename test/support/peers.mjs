// The traffic with which cassettes are exchanged with other tools.
import { gzipSync } from 'node:zlib';
import { ALL_BYTES } from './clients.mjs';

export const BODIES = {
  '/json': '{"name":"größe"}',
  '/spaced': '{ "n": 1.0 }',
  '/text': 'deadbeef',
  '/gzip': 'unzipped text',
  '/binary': ALL_BYTES,
};
export const PATHS = Object.keys(BODIES);

const TYPES = { '/json': 'application/json', '/binary': 'image/png' };

/** Serves each of the bodies at its path. */
export function handle(req, res) {
  const body = BODIES[req.url];
  const type = TYPES[req.url] ?? 'text/plain';
  if (req.url === '/gzip') {
    res.writeHead(200, { 'Content-Type': type, 'Content-Encoding': 'gzip' }).end(gzipSync(body));
  } else {
    res.writeHead(200, { 'Content-Type': type, 'Set-Cookie': ['a=1', 'b=2'] }).end(body);
  }
}

/** Source code that gets every path with `http`, and leaves the answers in `bodies`, in base64. */
export const getAll = (url) => `
  const bodies = [];
  for (const path of ${JSON.stringify(PATHS)}) {
    const res = await new Promise((resolve, reject) => http.get('${url}' + path, resolve).on('error', reject));
    bodies.push(Buffer.concat(await res.toArray()).toString('base64'));
  }
`;
