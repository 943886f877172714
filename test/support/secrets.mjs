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
  const xmlUnescaped = text.replaceAll('&quot;', '"').replaceAll('&amp;', '&');
  const base64Runs = text.match(/[\w+/-]{16,4000}/g) ?? [];
  const hexRuns = text.match(/[\da-f]{32,4000}/g) ?? [];
  return [
    ...decompressed(bytes),
    Buffer.from(percentDecoded, 'latin1'),
    Buffer.from(plusDecoded, 'latin1'),
    Buffer.from(jsonUnescaped),
    Buffer.from(xmlUnescaped, 'latin1'),
    ...hexRuns.map((run) => Buffer.from(run, 'hex')),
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

const asJson = (value) => ({ headers: JSON_TYPE, body: JSON.stringify(value) });
const asXml = (body) => ({ headers: { 'Content-Type': 'text/xml' }, body });
const inBatch = (message) => ({
  headers: { 'Content-Type': 'multipart/mixed; boundary=edge' },
  body: `--edge\r\nContent-Type: application/http\r\n\r\n${message}\r\n--edge--\r\n`,
});
const inUrl = encodeURIComponent;

/** Text as it stands in XML. */
export const inXml = (text) => text.replaceAll('&', '&amp;').replaceAll('"', '&quot;');

/** Places that are redacted by their name alone. */
export const SLOTS = {
  'a SOAP element': (secret) =>
    asXml(`<s:E xmlns:s="urn:s"><s:Password Type="text">${inXml(secret)}</s:Password></s:E>`),
  CDATA: (secret) => asXml(`<a><apiKey><![CDATA[${secret}]]></apiKey></a>`),
  'an XML attribute': (secret) => asXml(`<login user="ann" password="${inXml(secret)}"/>`),
  'an XML parameter': (secret) => asXml(`<a><param name="secret">${inXml(secret)}</param></a>`),
  'an XML-RPC member': (secret) =>
    asXml(`<struct><member><name>password</name><value><string>${inXml(secret)}</string></value></member></struct>`),
  'XML inside JSON': (secret) => asJson({ document: `<a><Password>${inXml(secret)}</Password></a>` }),
  'a GraphQL argument': (secret) =>
    asJson({ query: `mutation { in(user: { password: ${JSON.stringify(secret)} }) { ok } }` }),
  'a GraphQL default': (secret) => asJson({ query: `query Q($apiKey: String! = ${JSON.stringify(secret)}) { ok }` }),
  'a field named by its words': (secret) => asJson({ MasterUserPassword: secret }),
  'a field whose words are two underscores apart': (secret) => asJson({ saml__response: secret }),
  'a wrapped value': (secret) => asJson({ db_password: { value: secret } }),
  'headers inside JSON': (secret) => asJson({ webhook: { headers: { 'X-Hook-Key': secret } } }),
  'Authorization inside JSON': (secret) => asJson({ Authorization: `Token ${secret}` }),
  'a name/value list': (secret) => asJson({ env: [{ value: secret, name: 'STRIPE_SECRET_KEY' }] }),
  'a name/value form': (secret) => ({
    headers: FORM_TYPE,
    body: `P.1.ParameterKey=DBPassword&P.1.ParameterValue=${inUrl(secret)}`,
  }),
  'a flag of a command': (secret) => asJson({ args: ['login', '--password', secret] }),
  'a connection string': (secret) => asJson({ to: `Server=db;Password='${secret}';Pooling=true` }),
  'a database URL': (secret) => asJson({ to: `postgres://ann:${inUrl(secret)}@db.example.test/shop` }),
  'a URL inside a query': (secret) => ({ path: `/?next=${inUrl(`https://a.test/?access_token=${inUrl(secret)}`)}` }),
  'a URL inside a header': (secret) => ({ headers: { 'X-Copy-Source': `https://a.test/b?sv=1&sig=${inUrl(secret)}` } }),
  'a batched header': (secret) => inBatch(`GET /a HTTP/1.1\r\nAuthorization: Token ${secret}\r\n\r\n`),
  'a batched body': (secret) => inBatch(`POST /a HTTP/1.1\r\n\r\n${JSON.stringify({ password: secret })}`),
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
