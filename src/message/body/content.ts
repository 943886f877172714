import { MAX_PARSED_BYTES } from '../../limits';
import { isUtf8 } from '../../platform/builtins';
import { withoutByteOrderMark } from '../../text/byte-strings';
import { essenceOf, type HeaderList } from '../headers';

/** How much of a body shows its kind. */
const GLANCE = 256;

/** A function of a message's body that reads it once, however many copies of the message share it. */
export function perBody<T>(read: (content: Content) => T): (message: { headers: HeaderList; body: Buffer }) => T {
  const known = new WeakMap<Buffer, { type: string | undefined; value: T }>();
  return (message) => {
    // Reading so few bytes again costs less than remembering them.
    if (message.body.length < GLANCE) return read(Content.of(message));
    const [type, earlier] = [message.headers.get('content-type'), known.get(message.body)];
    if (earlier && earlier.type === type) return earlier.value;
    const value = read(Content.of(message));
    known.set(message.body, { type, value });
    return value;
  };
}

/** A body, a part of one, or a value that may be a body in its own right. */
export class Content {
  /** Its first characters, which show its kind. */
  readonly start: string;
  readonly length: number;
  /** Its type, in lower case and without parameters. */
  readonly mediaType: string;
  private knownBytes?: Buffer;
  private knownText?: string;

  /** A string is a byte string. */
  constructor(
    source: Buffer | string,
    /** Its whole `Content-Type`, or an empty string. */
    readonly type = '',
    /** The headers of its message, if it is a whole body. */
    readonly headers?: HeaderList,
  ) {
    this.length = source.length;
    this.mediaType = essenceOf(type);
    if (typeof source === 'string') this.knownText = source;
    else this.knownBytes = source;
    this.start = typeof source === 'string' ? source.slice(0, GLANCE) : source.toString('latin1', 0, GLANCE);
  }

  static of({ headers, body }: { headers: HeaderList; body: Buffer }): Content {
    return new Content(body, headers.get('content-type'), headers);
  }

  get bytes(): Buffer {
    this.knownBytes ??= Buffer.from(this.knownText!, 'latin1');
    return this.knownBytes;
  }

  /** It as a byte string, in which offsets are those of its bytes. */
  get byteString(): string {
    this.knownText ??= this.knownBytes!.toString('latin1');
    return this.knownText;
  }

  /** Its text without a byte-order mark, unless it is no text or is too large to parse. */
  get text(): string | undefined {
    return this.length <= MAX_PARSED_BYTES && isUtf8(this.bytes)
      ? withoutByteOrderMark(this.bytes.toString())
      : undefined;
  }

  indexOf(ascii: string): number {
    return (this.knownText ?? this.knownBytes!).indexOf(ascii);
  }

  /** What stands in a range of it, with its escapes. */
  slice(start: number, end: number, type?: string): Content {
    return new Content(this.knownText?.slice(start, end) ?? this.knownBytes!.subarray(start, end), type);
  }
}
