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

export function handle(req, res) {
  const type = { '/json': 'application/json', '/binary': 'image/png' }[req.url] ?? 'text/plain';
  if (req.url === '/gzip')
    res.writeHead(200, { 'Content-Type': type, 'Content-Encoding': 'gzip' }).end(gzipSync(BODIES[req.url]));
  else res.writeHead(200, { 'Content-Type': type, 'Set-Cookie': ['a=1', 'b=2'] }).end(BODIES[req.url]);
}

export const getAll = (url) => `
  const bodies = [];
  for (const path of ${JSON.stringify(PATHS)}) {
    const res = await new Promise((resolve, reject) => http.get('${url}' + path, resolve).on('error', reject));
    bodies.push(Buffer.concat(await res.toArray()).toString('base64'));
  }
`;
