// The rules that hold for every other tool's format, applied as its reader hands over each interaction.
import { isUtf8 } from 'node:buffer';
import { STATUS_CODES } from 'node:http';
import { codingsOf, decode } from '../../message/coding';
import { digest } from '../../message/digest';
import { HeaderList, headerValue, TOKEN } from '../../message/headers';
import { allowsBody, type Interaction } from '../../message/interaction';
import { CassetteRequest, CassetteResponse, EMPTY, type Message } from '../../message/message';
import { counted } from '../../platform/notices';
import { Malformed, type Place } from '../unreadable';
import { headerPairs, splitCookies, textOf } from './values';
import { RUBY_REGEXP } from './yaml';

/** Reads one format into a builder. `text` is what the document was parsed from. */
export type Reader = (document: unknown, builder: Builder, text: string) => void;

/** One interaction as a reader finds it. Headers are in any spelling that `headerPairs` knows. */
export interface Draft {
  /** A `body` of `undefined` is not known, and matches any. */
  request: { method: unknown; uri: unknown; headers: unknown; body: Buffer | undefined };
  response: { status: unknown; statusText?: unknown; headers: unknown; body: Buffer; trailers?: unknown };
  recordedAt?: Date;
  /** In milliseconds. */
  duration?: number;
}

const ZSTD_MAGIC = Buffer.from([0x28, 0xb5, 0x2f, 0xfd]);

/** Raw deflate and brotli have no magic number, and may "decode" plain text to something. An empty brotli stream is one byte. */
function isPlainText(bytes: Buffer): boolean {
  return bytes.length !== 1 && isUtf8(bytes) && !bytes.subarray(0, 64).some((byte) => byte < 9);
}

/** Many files have a coding's header over a body that is decoded already, so only trying tells. */
function setBody(message: Message, bytes: Buffer): void {
  const codings = codingsOf(message.headers);
  const decoded =
    codings.length === 0 || isPlainText(bytes)
      ? undefined
      : decode(bytes, codings, bytes[0] === 0x1f && bytes[1] === 0x8b);
  message.body = decoded ?? bytes;
  if (decoded) message.original = { bytes, decodesTo: digest(decoded) };
  else if (codings.includes('zstd') && bytes.subarray(0, 4).equals(ZSTD_MAGIC)) message.encoded = true;
  else if (codings.length > 0) message.headers.delete('content-encoding');
  if (message.headers.has('content-length')) message.headers.set('content-length', String(bytes.length));
}

/** Gathers the interactions of a file, and what could not be carried over. */
export class Builder {
  readonly interactions: Interaction[] = [];
  private readonly losses = new Map<string, number>();

  /** Counts one interaction to which `problem` applies. */
  note(problem: string): void {
    this.losses.set(problem, (this.losses.get(problem) ?? 0) + 1);
  }

  /** One sentence for each kind of problem. */
  warnings(): string[] {
    return [...this.losses].map(([problem, count]) => `In ${counted(count, 'interaction')}, ${problem}.`);
  }

  /** Checks and adds the interaction at `place`. */
  add({ request, response, recordedAt, duration }: Draft, place: Place): void {
    const status = Number(textOf(response.status) || NaN);
    if (!Number.isInteger(status) || status < 0 || status > 999)
      throw new Malformed(place, 'has no status code, or one that is not a number up to 999.');
    if (status < 200) return this.note('there is no HTTP response, or only an Upgrade, so it is left out');
    const interaction: Interaction = { request: this.request(request, place), recordedAt };
    const reason =
      textOf(response.statusText)
        ?.replace(/[\r\n\0]+/g, ' ')
        .trim() ??
      STATUS_CODES[status] ??
      '';
    interaction.response = new CassetteResponse(
      status,
      headerValue('statusText', reason),
      this.headers(response.headers),
      response.body,
    );
    if (allowsBody(interaction.request.method, status) || status === 204) setBody(interaction.response, response.body);
    const trailers = this.headers(response.trailers);
    if (trailers.raw.length > 0) interaction.response.trailers = trailers;
    if (duration !== undefined && duration >= 1 && duration < 2 ** 31)
      interaction.timing = { response: Math.round(duration) };
    this.interactions.push(interaction);
  }

  private request({ method, uri, headers, body }: Draft['request'], place: Place): CassetteRequest {
    const name = textOf(method)?.replace(/^:/, '').toUpperCase() ?? '';
    if (!TOKEN.test(name)) throw new Malformed(place, 'has no request method.');
    if (uri === RUBY_REGEXP)
      throw new Malformed(
        place,
        'has a !ruby/regexp in place of its URI. Write the URI out, and use matchOn or volatile for what varies.',
      );
    if (!textOf(uri)) throw new Malformed(place, 'has no request URL.');
    const request = new CassetteRequest(name, textOf(uri)!, this.headers(headers), EMPTY);
    if (body) setBody(request, body);
    else request.partial = true;
    return request;
  }

  private headers(source: unknown): HeaderList {
    const headers = new HeaderList();
    for (const [key, values] of headerPairs(source)) {
      const name = textOf(key)?.trim() ?? '';
      // No format keeps the chunks that this header would announce.
      if (name.startsWith(':') || name.toLowerCase() === 'transfer-encoding') continue;
      if (!TOKEN.test(name)) {
        this.note('a header has no valid name, and is left out');
        continue;
      }
      for (const value of [values].flat()) {
        // Browsers join repeats with a line break. A break before white space only folds one value.
        const lines = (Buffer.isBuffer(value) ? value.toString('latin1') : (textOf(value) ?? ''))
          .replace(/\r?\n[ \t]+|\0/g, ' ')
          .trim()
          .split(/[\r\n]+/);
        for (const line of name.toLowerCase() === 'set-cookie' ? lines.flatMap(splitCookies) : lines)
          headers.append(name, line);
      }
    }
    return headers;
  }
}
