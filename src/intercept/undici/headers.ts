import { HeaderList } from '../../message/headers';

function text(value: unknown): string {
  return Buffer.isBuffer(value) ? value.toString('latin1') : String(value ?? '');
}

/** Headers in any of undici's spellings: an object, pairs, or names and values in turn, as text or bytes. */
export function readHeaders(source: unknown): HeaderList {
  const raw: string[] = [];
  const add = (name: unknown, values: unknown): void => {
    if (Array.isArray(values)) for (const value of values) add(name, value);
    else if (values !== undefined && !text(name).startsWith(':')) raw.push(text(name), text(values));
  };
  if (typeof source !== 'object' || source === null) return new HeaderList();
  if (Array.isArray(source) && !Array.isArray(source[0])) for (let at = 0; at < source.length; at += 2) add(source[at], source[at + 1]);
  else for (const [name, values] of Symbol.iterator in source ? (source as Iterable<unknown[]>) : Object.entries(source)) add(name, values);
  return new HeaderList(raw);
}

/** Headers as undici's parser gives them. */
export function rawHeaders(headers: HeaderList | undefined): Buffer[] {
  return headers ? headers.raw.map((item) => Buffer.from(item, 'latin1')) : [];
}

/** Headers as a handler with a controller gets them: by lower-case name, with a list for a repeated one. */
export function headerObject(headers: HeaderList | undefined): Record<string, string | string[]> {
  const values = new Map<string, string | string[]>();
  for (const [name, value] of headers ?? []) {
    const earlier = values.get(name.toLowerCase());
    values.set(name.toLowerCase(), earlier === undefined ? value : [earlier, value].flat());
  }
  return Object.fromEntries(values);
}
