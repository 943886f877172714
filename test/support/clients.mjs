import { createHash } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';

export const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');
export const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

/** The text of a fetch. */
export async function fetchText(...args) {
  const response = await fetch(...args);
  return response.text();
}

/** Reads a response until it closes. An error is given beside what had come. */
function readResponse(res) {
  const chunks = [];
  let error;
  res.on('data', (chunk) => chunks.push(chunk));
  res.on('error', (cause) => {
    error = cause;
  });
  return new Promise((resolve) => {
    res.on('close', () => {
      const body = Buffer.concat(chunks);
      resolve({ res, status: res.statusCode, chunks, error, body, text: body.toString() });
    });
  });
}

/** One node:http(s) exchange. `send` writes the request. An error after the head is given beside what had come. */
export function request(url, { body, via, ...options } = {}, send = (req) => req.end(body)) {
  const client = url.startsWith('https') ? https : http;
  const open = via ?? client.request;
  return new Promise((resolve, reject) => {
    const req = open(url, options, async (res) => {
      const response = await readResponse(res);
      resolve({ req, ...response });
    });
    req.on('error', (error) => {
      if (!req.res) reject(error);
    });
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
