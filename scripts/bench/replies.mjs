// What the server sends, and what every measurement checks its replies against.

/** The size of the download. */
export const DOWNLOAD_BYTES = 100_000_000;

const ITEMS = JSON.stringify(
  Array.from({ length: 24 }, (_, index) => ({
    index,
    name: `Item number ${index}`,
    price: index * 1.25,
    tags: ['red', 'small'],
    inStock: true,
  })),
);

/** A JSON reply of about 2 KB, distinct for each id. */
export const replyFor = (id) => `{"id":${id},"items":${ITEMS}}`;

const ROW = String.raw`{"title":"Caf\u00e9 \"Nord\"","link":"https:\/\/example.com\/a?q=1\u0026p=2","author":"Ann\nLee"},`;

/**
 * A list of small objects of exactly `size` bytes, with the escapes that servers write. Its `author` has a
 * secret's name in it, so no search can pass over it at a glance.
 */
export function escapedJson(size) {
  const rows = Math.floor((size - '[0]'.length) / ROW.length);
  const json = Buffer.alloc(size, ' ');
  json.write('[');
  json.fill(ROW, 1, 1 + rows * ROW.length);
  json.write('0]', size - 2);
  return json;
}

function binary(size) {
  const block = Buffer.alloc(100_000).map((_, at) => (at * 131 + (at >> 8)) % 256);
  return Buffer.alloc(size, block);
}

/** The kinds of download, each with its media type. The binary one is not valid UTF-8. */
export const DOWNLOADS = {
  binary: { type: 'application/octet-stream', make: () => binary(DOWNLOAD_BYTES) },
  json: { type: 'application/json', make: () => escapedJson(DOWNLOAD_BYTES) },
};

/** One WebSocket message, as a streaming model sends them. */
export const messageFor = (id) => `{"type":"text.delta","index":${id},"delta":"the next few words of an answer"}`;

/** One event of a streamed answer. */
export const eventFor = (id) =>
  `data: {"id":"chat-1","created":1767225600,"choices":[{"index":0,"delta":{"content":" word${id % 11}"}}]}\n\n`;

/** A conversation of 20 turns, distinct for each id. */
export const promptFor = (id) => ({
  id,
  max_tokens: 500,
  messages: Array.from({ length: 20 }, (_, turn) => ({
    role: 'user',
    content: `Question ${turn}: ${'some words '.repeat(20)}`,
  })),
});
