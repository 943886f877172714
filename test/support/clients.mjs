import { createHash } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';

export const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');
export const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

/** The text of a fetch. */
export const fetchText = async (...args) => (await fetch(...args)).text();

/** One node:http(s) exchange. `send` writes the request. An error after the head is given beside what had come. */
export function request(url, { body, via, ...options } = {}, send = (req) => req.end(body)) {
  return new Promise((resolve, reject) => {
    const req = (via ?? (url.startsWith('https') ? https : http).request)(url, options, (res) => {
      const chunks = [];
      let error;
      res.on('data', (chunk) => chunks.push(chunk)).on('error', (cause) => (error = cause));
      res.on('close', () =>
        resolve({
          req,
          res,
          status: res.statusCode,
          chunks,
          error,
          body: Buffer.concat(chunks),
          text: Buffer.concat(chunks).toString(),
        }),
      );
    });
    req.on('error', (error) => req.res || reject(error));
    send(req);
  });
}

/** fetch and node:http behind one signature. */
export const CLIENTS = {
  async fetch(url, options) {
    const response = await fetch(url, options).catch((error) => Promise.reject(error.cause ?? error));
    const body = Buffer.from(await response.arrayBuffer());
    return {
      status: response.status,
      statusText: response.statusText,
      headers: Object.fromEntries(response.headers),
      body,
      text: body.toString(),
    };
  },
  async 'node:http'(url, options) {
    const { res, status, body, text } = await request(url, options);
    return { status, statusText: res.statusMessage, headers: res.headers, body, text };
  },
};
