// The rules that hold for every other tool's format, applied as its reader hands over each interaction.
import { UNLISTED } from '../../matching/knowledge';
import { codingsOf, decode } from '../../message/coding';
import { digest } from '../../message/digest';
import { HeaderList, headerValue, TOKEN } from '../../message/headers';
import { allowsBody, type Interaction } from '../../message/interaction';
import { CassetteRequest, CassetteResponse, EMPTY, type Message } from '../../message/message';
import { isUtf8, STATUS_CODES } from '../../platform/builtins';
import { counted } from '../../platform/notices';
import type { SideFileReader } from '../format/body-reader';
import { Malformed, type Place } from '../format/unreadable';
import { headerPairs, splitCookies, textOf } from './values';
import { RUBY_REGEXP } from './yaml';

/** Reads one format into a builder. `text` is what the document was parsed from, and `sideFile` reads a file beside it. */
export type Reader = (document: unknown, builder: Builder, text: string, sideFile: SideFileReader) => void;

/** One interaction as a reader finds it. Headers are in any form that `headerPairs` knows. */
export interface Draft {
  /** A `body` of `undefined` is not known, and matches any. */
  request: { method: unknown; uri: unknown; headers: unknown; body: Buffer | undefined };
  response: { status: unknown; statusText?: unknown; headers: unknown; body: Buffer; trailers?: unknown };
  recordedAt?: Date;
  /** In milliseconds. */
  duration?: number;
}

const ZSTD_MAGIC = Buffer.from([0x28, 0xb5, 0x2f, 0xfd]);

/**
 * Raw deflate and brotli have no magic number, and may "decode" plain text to something. An empty brotli stream is
 * one byte.
 */
function isPlainText(bytes: Buffer): boolean {
  if (bytes.length === 1 || !isUtf8(bytes)) return false;
  const hasControlBytes = bytes.subarray(0, 64).some((byte) => byte < 9);
  return !hasControlBytes;
}

/** Many files have a coding's header over a body that is decoded already, so only trying tells. */
function setBody(message: Message, bytes: Buffer): void {
  const codings = codingsOf(message.headers);
  const mayBeEncoded = codings.length > 0 && !isPlainText(bytes);
  const hasGzipMagic = bytes[0] === 0x1f && bytes[1] === 0x8b;
  const decoded = mayBeEncoded ? decode(bytes, codings, hasGzipMagic) : undefined;
  message.body = decoded ?? bytes;
  if (decoded) {
    message.original = { bytes, decodesTo: digest(decoded) };
  } else if (codings.includes('zstd') && bytes.subarray(0, 4).equals(ZSTD_MAGIC)) {
    message.encoded = true;
  } else if (codings.length > 0) {
    message.headers.delete('content-encoding');
  }
  if (message.headers.has('content-length')) message.headers.set('content-length', String(bytes.length));
}

function reasonPhrase(statusText: unknown, status: number): string {
  const text = textOf(statusText);
  if (text === undefined) return STATUS_CODES[status] ?? '';
  return text.replace(/[\r\n\0]+/g, ' ').trim();
}

/** The values in one stored header. Browsers join repeats with a line break; one before white space only folds. */
function splitRepeats(name: string, stored: unknown): string[] {
  const text = Buffer.isBuffer(stored) ? stored.toString('latin1') : (textOf(stored) ?? '');
  const unfolded = text.replace(/\r?\n[ \t]+|\0/g, ' ').trim();
  const lines = unfolded.split(/[\r\n]+/);
  return name.toLowerCase() === 'set-cookie' ? lines.flatMap(splitCookies) : lines;
}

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
    if (!Number.isInteger(status) || status < 0 || status > 999) {
      throw new Malformed(place, 'has no status code, or one that is not a number up to 999.');
    }
    if (status < 200) {
      this.note('there is no HTTP response, or only an Upgrade, so it is left out');
      return;
    }
    const interaction: Interaction = { request: this.request(request, place), recordedAt };
    interaction.response = this.response(response, status, interaction.request.method);
    if (duration !== undefined && duration >= 1 && duration < 2 ** 31) {
      interaction.timing = { response: Math.round(duration) };
    }
    this.interactions.push(interaction);
  }

  private request({ method, uri, headers, body }: Draft['request'], place: Place): CassetteRequest {
    const name = textOf(method)?.replace(/^:/, '').toUpperCase() ?? '';
    if (!TOKEN.test(name)) throw new Malformed(place, 'has no request method.');
    if (uri === RUBY_REGEXP) {
      throw new Malformed(
        place,
        'has a !ruby/regexp in place of its URI. Write the URI out, and use matchOn or volatile for what varies.',
      );
    }
    const url = textOf(uri);
    if (!url) throw new Malformed(place, 'has no request URL.');
    const request = new CassetteRequest(name, url, this.headers(headers), EMPTY);
    if (body) setBody(request, body);
    else request.partial = true;
    // Other tools save the headers that they were shown, or that they match on.
    request.unknown = { headers: [UNLISTED] };
    return request;
  }

  private response(draft: Draft['response'], status: number, method: string): CassetteResponse {
    const statusText = headerValue('statusText', reasonPhrase(draft.statusText, status));
    const response = new CassetteResponse(status, statusText, this.headers(draft.headers), draft.body);
    if (allowsBody(method, status) || status === 204) setBody(response, draft.body);
    const trailers = this.headers(draft.trailers);
    if (trailers.raw.length > 0) response.trailers = trailers;
    return response;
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
      for (const stored of [values].flat()) {
        for (const value of splitRepeats(name, stored)) headers.append(name, value);
      }
    }
    return headers;
  }
}
