import { CassetteError } from '../errors';

/** The characters of a header name or a method (RFC 9110, section 5.6.2). */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Headers in their order, with their case and repeats. Lookups ignore case. */
export class HeaderList implements Iterable<[name: string, value: string]> {
  /** Names and values in turn, as in Node's `rawHeaders`: one character a byte. */
  readonly raw: string[];

  /** Takes over a list that came off the wire, unchecked. Anything else goes through `append`. */
  constructor(raw: string[] = []) {
    this.raw = raw;
  }

  /** The header's value, with repeats joined by a comma, or `undefined`. */
  get(name: string): string | undefined {
    let value: string | undefined;
    for (let at = this.find(name, 0); at !== -1; at = this.find(name, at + 2)) {
      value = value === undefined ? this.raw[at + 1] : `${value}, ${this.raw[at + 1]}`;
    }
    return value;
  }

  /** Each value of a repeated header, such as `Set-Cookie`. */
  getAll(name: string): string[] {
    const values: string[] = [];
    for (let at = this.find(name, 0); at !== -1; at = this.find(name, at + 2)) values.push(this.raw[at + 1]!);
    return values;
  }

  /** Whether the header is present. */
  has(name: string): boolean {
    return this.find(name, 0) !== -1;
  }

  /** Gives the header one value, in the place of its first occurrence or else at the end. */
  set(name: string, value: string): void {
    const at = this.find(name, 0);
    if (at === -1) return this.append(name, value);
    this.raw[at + 1] = headerValue(name, value);
    this.remove(name, at + 2);
  }

  /** Adds a header at the end, beside any of the same name. */
  append(name: string, value: string): void {
    if (!TOKEN.test(name)) {
      throw new CassetteError(
        'ERR_CASSETTE_HEADER',
        `${JSON.stringify(name.slice(0, 60))} is not a header name. Use letters, digits and hyphens.`,
      );
    }
    this.raw.push(name, headerValue(name, value));
  }

  /** Removes every occurrence of the header. */
  delete(name: string): void {
    this.remove(name, 0);
  }

  /** Each name and value, in order. */
  *[Symbol.iterator](): IterableIterator<[name: string, value: string]> {
    for (let at = 0; at < this.raw.length; at += 2) yield [this.raw[at]!, this.raw[at + 1]!];
  }

  /** @internal A copy, with each value passed through `edit` if given. */
  copy(edit?: (value: string, name: string) => string): HeaderList {
    const raw = this.raw.slice();
    if (edit) {
      for (let at = 0; at < raw.length; at += 2) raw[at + 1] = edit(raw[at + 1]!, raw[at]!);
    }
    return new HeaderList(raw);
  }

  private find(name: string, from: number): number {
    for (let at = from; at < this.raw.length; at += 2) {
      const candidate = this.raw[at]!;
      if (candidate.length === name.length && (candidate === name || candidate.toLowerCase() === name.toLowerCase())) {
        return at;
      }
    }
    return -1;
  }

  private remove(name: string, from: number): void {
    for (let at = this.find(name, from); at !== -1; at = this.find(name, at)) this.raw.splice(at, 2);
  }
}

/** Text that is safe on one line of an HTTP head. Characters beyond Latin-1 become their UTF-8 bytes. */
export function headerValue(name: string, value: string): string {
  const text = String(value);
  if (!/[\r\n\0\u0100-\uffff]/.test(text)) return text;
  if (/[\r\n\0]/.test(text)) {
    throw new CassetteError(
      'ERR_CASSETTE_HEADER',
      `The value of ${name} holds a line break or a NUL, which would start another header. Remove it.`,
    );
  }
  return Buffer.from(text).toString('latin1');
}

/** Headers as people write them: an object, in which a list repeats its header, or pairs. */
export type HeadersLike =
  Record<string, string | number | readonly string[] | undefined> | Iterable<readonly [string, string]>;

/** A checked list from any of the usual forms. */
export function headersFrom(source: HeadersLike): HeaderList {
  const headers = new HeaderList();
  for (const [name, values] of Symbol.iterator in source ? source : Object.entries(source)) {
    for (const value of [values ?? []].flat()) headers.append(name, String(value));
  }
  return headers;
}

/** The media type, in lower case and without parameters. */
export function mediaType(headers: HeaderList): string {
  return essenceOf(headers.get('content-type') ?? '');
}

/** The media type in the value of a `Content-Type`. */
export function essenceOf(contentType: string): string {
  const end = contentType.indexOf(';');
  return (end === -1 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}
