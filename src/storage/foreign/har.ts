// HAR from browsers, and from Polly, whose Node adapter stores compressed chunks where the format wants decoded text.
import { tryParseJson } from '../../message/body/parsers/json';
import { decode } from '../../message/coding';
import { type Fields, isObject } from '../../options/check';
import { isAscii } from '../../platform/builtins';
import { groupBy } from '../../platform/groups';
import type { Place } from '../format/unreadable';
import type { Reader } from './builder';
import { bytesOf, dateOf, fields, headerPairs, isBase64, isHex, items, looseBase64, textOf } from './values';

type Pairs = ReturnType<typeof headerPairs>;
type PlacedEntry = [entry: Fields, place: Place];

const NOT_HTTP = /^(data|blob|wss?|file|about|[a-z]+-extension):/i;

/** A marker as our own export has to write it in a URL. */
const ENCODED_MARKER = /%3C(redacted(?::[\w:-]+)?|[A-Z][A-Z\d_]*(?::[a-z\d]+)*)%3E/g;

function isNamed(name: unknown, wanted: string): boolean {
  return textOf(name)?.toLowerCase() === wanted;
}

function contentCodings(headers: Pairs): string[] {
  const named = headers.filter(([name]) => isNamed(name, 'content-encoding'));
  const values = named.flatMap(([, value]) => value);
  return values.flatMap((value) => {
    const list = textOf(value)?.toLowerCase();
    return list?.split(/\s*,\s*/) ?? [];
  });
}

/** Each chunk is decoded alone, since base64 padding occurs in the middle of the list. */
function joinChunks(text: string, form: 'base64' | 'hex'): Buffer | undefined {
  const chunks = text.startsWith('[') ? tryParseJson(text)?.value : undefined;
  const isInForm = form === 'hex' ? isHex : isBase64;
  const isChunk = (chunk: unknown): chunk is string => typeof chunk === 'string' && isInForm(chunk);
  if (!Array.isArray(chunks) || !chunks.every(isChunk)) return undefined;
  return Buffer.concat(chunks.map((chunk) => Buffer.from(chunk, form)));
}

function compressedChunks(text: string, encoding: unknown, headers: Pairs): Buffer | undefined {
  const codings = contentCodings(headers);
  if (codings.length === 0) return undefined;
  const form = encoding === 'base64' ? 'base64' : 'hex';
  const bytes = joinChunks(text, form);
  if (!bytes) return undefined;
  if (form === 'base64' && (bytes.length === 0 || codings.includes('zstd'))) return bytes;
  if (bytes.length === 0) return undefined;
  const applied = codings.filter((coding) => coding !== 'identity');
  return decode(bytes, applied) ? bytes : undefined;
}

function declareUtf8(headers: Pairs): void {
  for (const pair of headers) {
    const [name, value] = pair;
    if (isNamed(name, 'content-type') && typeof value === 'string') {
      pair[1] = value.replace(/(charset=)(?!"?utf-?8)[^;]*/i, '$1utf-8');
    }
  }
}

function responseBody({ text: stored, encoding, _isBinary: isBinary }: Fields, headers: Pairs, place: Place): Buffer {
  const text = textOf(stored) ?? '';
  const compressed = compressedChunks(text, encoding, headers);
  if (compressed) return compressed;
  if (encoding === 'base64' && isBase64(text)) return Buffer.from(text, 'base64');
  if (isBinary === true && isHex(text)) return Buffer.from(text, 'hex');
  const bytes = bytesOf(stored, place);
  // The text has been converted to UTF-8, whatever charset the header still names.
  if (!isAscii(bytes)) declareUtf8(headers);
  return bytes;
}

/** Polly saves no body that was not a string, so `postData` without text is not known, rather than empty. */
function requestBody({ postData, method }: Fields, place: Place): Buffer | undefined {
  if (!isObject(postData)) return Buffer.alloc(0);
  if (postData.text) {
    return postData._encoding === 'base64' ? looseBase64(postData.text) : bytesOf(postData.text, place);
  }
  const params = headerPairs(postData.params).map(([name, value]): [string, string] => [
    textOf(name) ?? '',
    textOf(value) ?? '',
  ]);
  const isForm = /urlencoded/.test(textOf(postData.mimeType) ?? '');
  if (isForm && params.length > 0) return Buffer.from(new URLSearchParams(params).toString());
  const takesNoBody = /^(get|head)$/i.test(textOf(method) ?? '');
  const isEmpty = postData.text === '' && params.length === 0;
  return takesNoBody || isEmpty ? Buffer.alloc(0) : undefined;
}

/** Equal for each repeat of one request. */
function repeatKey([{ request, _id: id }]: PlacedEntry): string {
  const requestLine = isObject(request) ? `${textOf(request.method)} ${textOf(request.url)}` : '';
  return textOf(id) ?? requestLine;
}

function sendingRank([{ _order: order, startedDateTime }]: PlacedEntry): number {
  if (typeof order === 'number') return order;
  return dateOf(startedDateTime)?.getTime() ?? 0;
}

/** The file's order, except that repeats of one request are put in the order in which they were sent. */
function inPlayingOrder(entries: PlacedEntry[]): PlacedEntry[] {
  const latestFirst = entries.toSorted((a, b) => sendingRank(a) - sendingRank(b)).reverse();
  const repeatsByKey = groupBy(latestFirst, repeatKey);
  // Each place in the file goes to the earliest repeat that has none yet.
  return entries.map((entry) => repeatsByKey.get(repeatKey(entry))!.pop()!);
}

/** Reads HAR 1.1 and 1.2. */
export const readHar: Reader = (document, builder, _text, sideFile) => {
  /** Playwright keeps each body in a file beside the HAR. */
  const inFile = (holder: unknown, place: Place): Buffer | undefined =>
    isObject(holder) && typeof holder._file === 'string' ? sideFile(holder._file, [...place, '_file']) : undefined;
  const log = (document as Fields).log as Fields;
  const entries = items(log.entries, ['log', 'entries']);
  for (const [entry, place] of inPlayingOrder(entries)) {
    const request = fields(entry.request, [...place, 'request']);
    const response = fields(entry.response, [...place, 'response']);
    if (NOT_HTTP.test(textOf(request.url) ?? '')) {
      builder.note('the URL is not HTTP, so it is left out');
      continue;
    }
    const content = isObject(response.content) ? response.content : {};
    const headers = headerPairs(response.headers);
    const hadBody =
      Number(textOf(content.size)) > 0 &&
      Number(textOf(response.status)) >= 200 &&
      ![204, 304].includes(response.status as number) &&
      request.method !== 'HEAD';
    const attached = inFile(content, [...place, 'response', 'content']);
    if (content.text === undefined && !attached && hadBody) {
      builder.note('the response body was not captured, so it replays empty');
    }
    const body = attached ?? responseBody(content, headers, [...place, 'response', 'content', 'text']);
    builder.add(
      {
        request: {
          method: request.method,
          uri: textOf(request.url)?.replace(ENCODED_MARKER, '<$1>'),
          headers: request.headers,
          body:
            inFile(request.postData, [...place, 'request', 'postData']) ??
            requestBody(request, [...place, 'request', 'postData', 'text']),
        },
        response: { status: response.status, statusText: response.statusText, headers, body },
        recordedAt: dateOf(entry.startedDateTime),
        duration: typeof entry.time === 'number' ? entry.time : undefined,
      },
      place,
    );
  }
};
