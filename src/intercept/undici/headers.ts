import type { HeaderList } from '../../message/headers';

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
