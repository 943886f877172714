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

/** The download is this block, over and over. It is not valid UTF-8. */
export const downloadBlock = () => Buffer.alloc(100_000).map((_, at) => (at * 131 + (at >> 8)) % 256);

/** One WebSocket message, as a streaming model sends them. */
export const messageFor = (id) => `{"type":"text.delta","index":${id},"delta":"the next few words of an answer"}`;
