// Small files in other tools' formats, written for these tests. Each shows some of its format's oddities.
import { gzipSync } from 'node:zlib';

export const ORIGIN = 'http://127.0.0.1:2';
const zipped = gzipSync('unzipped');

/** The zipped body as a list of two chunks, each in this encoding. */
function zippedChunks(encoding) {
  const chunks = [zipped.subarray(0, 10), zipped.subarray(10)];
  return chunks.map((chunk) => chunk.toString(encoding));
}

/** An interaction of a Betamax cassette. */
const betamax = (path, response, request = {}) => ({
  recorded_at: '2021-03-04T05:06:07',
  request: { method: 'GET', uri: `${ORIGIN}${path}`, headers: {}, body: { encoding: 'utf-8', string: '' }, ...request },
  response: { status: { code: 200, message: 'Fine' }, headers: {}, url: `${ORIGIN}/elsewhere`, ...response },
});

/** An entry of a HAR file. */
const har = (path, content, headers = {}, extra = {}) => ({
  startedDateTime: '2022-01-01T00:00:00.000Z',
  time: 12.5,
  request: {
    method: 'GET',
    url: `${ORIGIN}${path}`,
    headers: [
      { name: ':authority', value: 'x' },
      { name: 'content-length', value: 0 },
    ],
  },
  response: {
    status: 200,
    statusText: '',
    headers: Object.entries(headers).map(([name, value]) => ({ name, value })),
    content,
  },
  ...extra,
});

export const SAMPLES = {
  'betamax.json': {
    recorded_with: 'betamax/0.8.1',
    http_interactions: [
      betamax('/gzip', {
        headers: { 'Content-Encoding': ['gzip'], 'Content-Length': '999' },
        body: { encoding: null, string: '', base64_string: zipped.toString('base64') },
      }),
      betamax('/latin', { body: { encoding: 'ISO-8859-1', string: 'café' } }),
      betamax('/stale', {
        headers: { 'Content-Encoding': 'gzip', 'Transfer-Encoding': ['chunked'] },
        body: { string: 'plain' },
      }),
      betamax(
        '/old',
        { status: undefined, status_code: 404, body: { string: 'for <AUTH_TOKEN>' } },
        { body: '', headers: { Authorization: 'token <AUTH_TOKEN>' } },
      ),
    ],
  },
  'ruby.yml': `---
http_interactions:
- request:
    method: get
    uri: "<API>/binary?key=<AUTH_TOKEN>"
    body:
      encoding: US-ASCII
      string: ''
  response:
    status:
      code: 200
      message: OK
    headers:
      Set-Cookie:
      - a=1; expires=Wed, 01 Jan 2070 00:00:00 GMT
      - b=2
    body:
      encoding: ASCII-8BIT
      string: !binary |-
        /wA=
  recorded_at: Thu, 04 Mar 2021 05:06:07 GMT
- request:
    method: get
    uri: ${ORIGIN}/syck
  response:
    status:
      code: 200
    body:
      string: ! "a\\xC2\\xA0b"
- request:
    method: get
    uri: ${ORIGIN}/number
  response:
    status:
      code: 200
    body:
      encoding: UTF-8
      string: 1.0
recorded_with: VCR 6.0.0
`,
  'ruby.json': {
    recorded_with: 'VCR 5.1.0',
    http_interactions: [
      {
        request: { method: 'get', uri: `${ORIGIN}/wrapped` },
        response: { status: { code: 200 }, body: { encoding: 'UTF-8', base64_string: 'Zm9yIDxBVVRI\nX1RPS0VOPg==\n' } },
      },
    ],
  },
  'ruby-1.yml': `---
- !ruby/struct:VCR::HTTPInteraction
  request: !ruby/struct:VCR::Request
    method: :get
    uri: ${ORIGIN}/struct
    body:
    headers:
  response: !ruby/struct:VCR::Response
    status: !ruby/struct:VCR::ResponseStatus
      code: 201
      message: Created
    body: made
`,
  'vcrpy.yaml': `interactions:
- request:
    body: null
    headers:
      Accept:
      - !!binary |
        Ki8q
    method: GET
    uri: ${ORIGIN}/points#fragment
  response:
    body: {string: !!python/unicode "caf\\xE9"}
    headers:
    - !!python/tuple [X-Kind, [tornado]]
    status: {code: 200, message: null}
- request:
    body: !!python/object/new:_io.BytesIO
      state: !!python/tuple [!!binary "c2VudA==", 0, null]
    headers: {}
    method: POST
    uri: ${ORIGIN}/httpx
  response:
    content: decoded
    headers:
      content-encoding: [br]
    http_version: HTTP/1.1
    status_code: 202
version: 1
`,
  'vcrpy-0.yaml': `- request: !!python/object:vcr.request.Request
    body: null
    headers: !!python/object/apply:__builtin__.frozenset
    - - !!python/tuple [Accept, '*/*']
    host: 127.0.0.1
    method: GET
    path: /parts
    port: 2
    protocol: http
  response:
    body: {string: early}
    headers: ["X-Kind: line\\r\\n"]
    status: {code: 200, message: OK}
`,
  'go.yaml': `version: 2
interactions:
  - id: 0
    request: {method: POST, url: "${ORIGIN}/form", body: a=1, form: {a: ["1"]}, headers: {}}
    response: {code: 418, status: 418 Short And Stout, body: tea, headers: {}, trailer: {X-Sum: ["3"]}, duration: 1m2.5s}
`,
  'polly.har': {
    log: {
      creator: { name: 'Polly.JS' },
      entries: [
        har(
          '/base64',
          { encoding: 'base64', text: JSON.stringify(zippedChunks('base64')) },
          { 'content-encoding': 'gzip' },
        ),
        har('/hex', { text: JSON.stringify(zippedChunks('hex')) }, { 'content-encoding': 'gzip' }),
        har('/list', { text: '["ab"]' }, { 'content-encoding': 'gzip' }),
        har('/hook', { encoding: 'base64', text: '{"plain":true}' }, { 'content-encoding': 'gzip' }),
        har('/binary', { _isBinary: true, text: 'ff00' }),
        har('/twice', { text: 'second' }, {}, { _id: 'same', _order: 1 }),
        har('/twice', { text: 'first' }, {}, { _id: 'same', _order: 0 }),
      ],
    },
  },
  'browser.har': {
    log: {
      entries: [
        har('/joined', { size: 10 }, { 'Set-Cookie': 'a=1\nb=2' }),
        { ...har('/failed'), response: { status: 0 } },
        { ...har(''), request: { method: 'GET', url: 'data:,x' } },
      ],
    },
  },
  'nock.json': [
    {
      scope: ORIGIN,
      method: 'GET',
      path: '/chunks',
      body: '',
      status: 200,
      response: zippedChunks('hex'),
      rawHeaders: ['Content-Encoding', 'gzip'],
      responseIsBinary: false,
    },
    {
      scope: 'http://127.0.0.1',
      port: 2,
      method: 'post',
      path: '/parsed',
      body: { a: 1 },
      reply: '201',
      response: ['ab'],
      headers: { 'content-length': '99' },
    },
  ],
  'undici.json': {
    hash: {
      request: { method: 'GET', url: `${ORIGIN}/keyed`, headers: {}, body: '' },
      response: {
        statusCode: 200,
        headers: { 'set-cookie': 'a=1; Expires=Wed, 01 Jan 2070 00:00:00 GMT, b=2' },
        body: 'b2s=',
      },
      timestamp: '2025-01-01T00:00:00.000Z',
    },
  },
};
