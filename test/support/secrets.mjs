// Places to put a secret, and a search for it in what was saved.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';

export const JSON_TYPE = { 'Content-Type': 'application/json' };
export const FORM_TYPE = { 'Content-Type': 'application/x-www-form-urlencoded' };
export const EVERYTHING = ['method', 'uri', 'headers', 'body'];
export const TOKEN = 'issued-token-0123456789abcdef';

/** The bytes out of gzip or brotli, in a list that is empty if they are neither. */
function decompressed(bytes) {
  return [gunzipSync, brotliDecompressSync].flatMap((decompress) => {
    try {
      return [decompress(bytes)];
    } catch {
      return [];
    }
  });
}

/** The bytes with one layer of encoding taken off, in each way that might apply. */
function decodings(bytes) {
  const text = bytes.toString('latin1');
  const percentDecoded = text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  const plusDecoded = text.replaceAll('+', ' ');
  const jsonUnescaped = bytes.toString().replace(/\\(u[\da-f]{4}|["\\/])/gi, (escape) => JSON.parse(`"${escape}"`));
  const base64Runs = text.match(/[A-Za-z\d+/]{16,4000}/g) ?? [];
  return [
    ...decompressed(bytes),
    Buffer.from(percentDecoded, 'latin1'),
    Buffer.from(plusDecoded, 'latin1'),
    Buffer.from(jsonUnescaped),
    ...base64Runs.map((run) => Buffer.from(run, 'base64')),
  ];
}

/** Every way to read some bytes: as they are, unzipped, unescaped and out of base64, several layers deep. */
export function* readings(bytes, depth = 4) {
  yield bytes.toString('latin1');
  if (depth === 0) return;
  for (const decoded of decodings(bytes)) {
    if (!decoded.equals(bytes)) yield* readings(decoded, depth - 1);
  }
}

/** Whether any file in `dir` holds the secret, in any reading. */
export function holds(dir, secret) {
  const wanted = Buffer.from(secret).toString('latin1');
  for (const name of readdirSync(dir)) {
    const bytes = readFileSync(join(dir, name));
    for (const text of readings(bytes)) {
      if (text.includes(wanted)) return true;
    }
  }
  return false;
}

const multipart = (name, value) => ({
  headers: { 'Content-Type': 'multipart/form-data; boundary=edge' },
  body: `--edge\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n--edge--\r\n`,
});

/** Places that are redacted by their name alone. */
export const SLOTS = {
  Authorization: (secret) => ({ headers: { Authorization: `Bearer ${secret}` } }),
  'Proxy-Authorization': (secret) => ({ headers: { 'Proxy-Authorization': `Token ${secret}` } }),
  'Basic auth': (secret) => ({ auth: `ann@example.test:${secret}` }),
  'a cookie': (secret) => ({ headers: { Cookie: `theme=dark; sid=${encodeURIComponent(secret)}` } }),
  'an API-key header': (secret) => ({ headers: { 'X-Api-Key': secret } }),
  "a vendor's key header": (secret) => ({ headers: { 'X-RapidAPI-Key': secret } }),
  'a key in the query': (secret) => ({ path: `/?api_key=${encodeURIComponent(secret)}` }),
  'a JSON field': (secret) => ({ headers: JSON_TYPE, body: JSON.stringify({ user: { password: secret } }) }),
  'a gzipped JSON field': (secret) => ({
    headers: { ...JSON_TYPE, 'Content-Encoding': 'gzip' },
    body: gzipSync(JSON.stringify({ refresh_token: secret })),
  }),
  'a JSON field under a coding that is none': (secret) => ({
    headers: { 'Content-Encoding': 'UTF-8' },
    body: JSON.stringify({ password: secret }),
  }),
  'JSON inside a form field': (secret) => ({
    headers: FORM_TYPE,
    body: String(new URLSearchParams({ data: JSON.stringify({ password: secret }) })),
  }),
  'JSON inside a JSON string': (secret) => ({
    headers: JSON_TYPE,
    body: JSON.stringify({ data: JSON.stringify({ password: secret }) }),
  }),
  'a form field': (secret) => ({ headers: FORM_TYPE, body: String(new URLSearchParams({ client_secret: secret })) }),
  'a multipart field': (secret) => multipart('password', secret),
};
