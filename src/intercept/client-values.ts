// Headers and body chunks, in the many spellings that clients use.
import { types } from 'node:util';
import { HeaderList } from '../message/headers';

function text(value: unknown): string {
  return Buffer.isBuffer(value) ? value.toString('latin1') : String(value ?? '');
}

/** Headers from an object, pairs, or names and values in turn, as text or bytes. Pseudo-headers are left out. */
export function readHeaders(source: unknown): HeaderList {
  const raw: string[] = [];
  const add = (name: unknown, values: unknown): void => {
    if (Array.isArray(values)) for (const value of values) add(name, value);
    else if (values !== undefined && !text(name).startsWith(':')) raw.push(text(name), text(values));
  };
  if (typeof source !== 'object' || source === null) return new HeaderList();
  if (Array.isArray(source) && !Array.isArray(source[0]))
    for (let at = 0; at < source.length; at += 2) add(source[at], source[at + 1]);
  else
    for (const [name, values] of Symbol.iterator in source ? (source as Iterable<unknown[]>) : Object.entries(source))
      add(name, values);
  return new HeaderList(raw);
}

/** The bytes of text or of any view of memory, or `undefined` for anything else. `encoding` is as for a stream's `write`. */
export function bytesOf(chunk: unknown, encoding?: unknown): Uint8Array | undefined {
  if (typeof chunk === 'string')
    return Buffer.from(chunk, typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8');
  if (ArrayBuffer.isView(chunk))
    return types.isUint8Array(chunk) ? chunk : new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  return types.isAnyArrayBuffer(chunk) ? new Uint8Array(chunk) : undefined;
}
