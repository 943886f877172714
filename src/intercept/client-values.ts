// Headers and body chunks, in the many forms that clients use.
import { HeaderList } from '../message/headers';
import { types } from '../platform/builtins';

function text(value: unknown): string {
  return Buffer.isBuffer(value) ? value.toString('latin1') : String(value ?? '');
}

/** Adds a header to `raw`, once for each of its values. */
function addHeader(raw: string[], name: unknown, values: unknown): void {
  if (Array.isArray(values)) {
    for (const value of values) addHeader(raw, name, value);
    return;
  }
  if (values === undefined) return;
  const nameText = text(name);
  if (!nameText.startsWith(':')) raw.push(nameText, text(values));
}

/** Headers from an object, pairs, or names and values in turn, as text or bytes. Pseudo-headers are left out. */
export function readHeaders(source: unknown): HeaderList {
  if (typeof source !== 'object' || source === null) return new HeaderList();
  const raw: string[] = [];
  const isFlatList = Array.isArray(source) && !Array.isArray(source[0]);
  if (isFlatList) {
    for (let at = 0; at < source.length; at += 2) addHeader(raw, source[at], source[at + 1]);
  } else {
    const pairs = Symbol.iterator in source ? (source as Iterable<unknown[]>) : Object.entries(source);
    for (const [name, values] of pairs) addHeader(raw, name, values);
  }
  return new HeaderList(raw);
}

/**
 * The bytes of text or of any view of memory, or `undefined` for anything else. `encoding` is as for a stream's
 * `write`.
 */
export function bytesOf(chunk: unknown, encoding?: unknown): Uint8Array | undefined {
  if (typeof chunk === 'string') {
    const textEncoding = typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8';
    return Buffer.from(chunk, textEncoding);
  }
  if (ArrayBuffer.isView(chunk)) {
    if (types.isUint8Array(chunk)) return chunk;
    return new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  }
  return types.isAnyArrayBuffer(chunk) ? new Uint8Array(chunk) : undefined;
}

/** Headers as undici's parser gives them. */
export function rawHeaders(headers: HeaderList | undefined): Buffer[] {
  return headers ? headers.raw.map((item) => Buffer.from(item, 'latin1')) : [];
}

/** Headers as a handler with a controller gets them: by lower-case name, with a list for a repeated one. */
export function headerObject(headers: HeaderList | undefined): Record<string, string | string[]> {
  const values = new Map<string, string | string[]>();
  for (const [name, value] of headers ?? []) {
    const key = name.toLowerCase();
    const earlier = values.get(key);
    values.set(key, earlier === undefined ? value : [earlier, value].flat());
  }
  return Object.fromEntries(values);
}
