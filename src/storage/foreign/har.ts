// HAR from browsers, and from Polly, whose Node adapter stores compressed chunks where the format wants decoded text.
import { isAscii } from 'node:buffer';
import { decode } from '../../message/coding';
import { tryParseJson } from '../../message/json';
import { isObject } from '../../options/check';
import type { Place } from '../unreadable';
import type { Reader } from './builder';
import {
  bytesOf,
  dateOf,
  type Fields,
  fields,
  headerPairs,
  isBase64,
  isHex,
  items,
  looseBase64,
  textOf,
} from './values';

type Pairs = ReturnType<typeof headerPairs>;

/** A marker as our own export has to write it in a URL. */
const ENCODED_MARKER = /%3C(redacted(?::[\w:-]+)?|[A-Z][A-Z\d_]*(?::[a-z\d]+)*)%3E/g;

function isNamed(name: unknown, wanted: string): boolean {
  return textOf(name)?.toLowerCase() === wanted;
}

/** Each chunk is decoded alone, since base64 padding occurs in the middle of the list. */
function compressedChunks(text: string, encoding: unknown, headers: Pairs): Buffer | undefined {
  const codings = headers
    .filter(([name]) => isNamed(name, 'content-encoding'))
    .flatMap(([, value]) =>
      [value].flat().flatMap(
        (item) =>
          textOf(item)
            ?.toLowerCase()
            .split(/\s*,\s*/) ?? [],
      ),
    );
  const chunks = codings.length > 0 && text.startsWith('[') ? tryParseJson(text)?.value : undefined;
  const form = encoding === 'base64' ? 'base64' : 'hex';
  if (
    !Array.isArray(chunks) ||
    !chunks.every((chunk) => typeof chunk === 'string' && (form === 'hex' ? isHex(chunk) : isBase64(chunk)))
  )
    return undefined;
  const bytes = Buffer.concat(chunks.map((chunk: string) => Buffer.from(chunk, form)));
  if (bytes.length === 0) return form === 'base64' ? bytes : undefined;
  const applied = codings.filter((coding) => coding !== 'identity');
  return (form === 'base64' && codings.includes('zstd')) || decode(bytes, applied) ? bytes : undefined;
}

function responseBody({ text: stored, encoding, _isBinary: isBinary }: Fields, headers: Pairs, place: Place): Buffer {
  const text = textOf(stored) ?? '';
  const binary =
    compressedChunks(text, encoding, headers) ??
    (encoding === 'base64' && isBase64(text)
      ? Buffer.from(text, 'base64')
      : isBinary === true && isHex(text)
        ? Buffer.from(text, 'hex')
        : undefined);
  if (binary) return binary;
  const bytes = bytesOf(stored, place);
  // The text has been converted to UTF-8, whatever charset the header still names.
  for (const pair of isAscii(bytes) ? [] : headers)
    if (isNamed(pair[0], 'content-type') && typeof pair[1] === 'string')
      pair[1] = pair[1].replace(/(charset=)(?!"?utf-?8)[^;]*/i, '$1utf-8');
  return bytes;
}

/** Polly saves no body that was not a string, so `postData` without text is not known, rather than empty. */
function requestBody({ postData, method }: Fields, place: Place): Buffer | undefined {
  if (!isObject(postData)) return Buffer.alloc(0);
  if (postData.text)
    return postData._encoding === 'base64' ? looseBase64(postData.text) : bytesOf(postData.text, place);
  const params = headerPairs(postData.params).map(([name, value]): [string, string] => [
    textOf(name) ?? '',
    textOf(value) ?? '',
  ]);
  if (params.length > 0 && /urlencoded/.test(textOf(postData.mimeType) ?? ''))
    return Buffer.from(new URLSearchParams(params).toString());
  return /^(get|head)$/i.test(textOf(method) ?? '') || (postData.text === '' && params.length === 0)
    ? Buffer.alloc(0)
    : undefined;
}

/** The file's order, except that repeats of one request are put in the order in which they were sent. */
function inPlayingOrder(entries: [Fields, Place][]): [Fields, Place][] {
  const keyOf = ([{ request, _id: id }]: [Fields, Place]): string =>
    textOf(id) ?? (isObject(request) ? `${textOf(request.method)} ${textOf(request.url)}` : '');
  const rank = ([{ _order: order, startedDateTime }]: [Fields, Place]): number =>
    typeof order === 'number' ? order : (dateOf(startedDateTime)?.getTime() ?? 0);
  const repeats = new Map<string, [Fields, Place][]>();
  for (const entry of entries.toSorted((a, b) => rank(a) - rank(b)).reverse())
    if (!repeats.get(keyOf(entry))?.push(entry)) repeats.set(keyOf(entry), [entry]);
  return entries.map((entry) => repeats.get(keyOf(entry))!.pop()!);
}

/** Reads HAR 1.1 and 1.2. */
export const readHar: Reader = (document, builder) => {
  for (const [entry, place] of inPlayingOrder(
    items(((document as Fields).log as Fields).entries, ['log', 'entries']),
  )) {
    const request = fields(entry.request, [...place, 'request']);
    const response = fields(entry.response, [...place, 'response']);
    if (/^(data|blob|wss?|file|about|[a-z]+-extension):/i.test(textOf(request.url) ?? '')) {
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
    if (content.text === undefined && hadBody) builder.note('the response body was not captured, so it replays empty');
    const body = responseBody(content, headers, [...place, 'response', 'content', 'text']);
    builder.add(
      {
        request: {
          method: request.method,
          uri: textOf(request.url)?.replace(ENCODED_MARKER, '<$1>'),
          headers: request.headers,
          body: requestBody(request, [...place, 'request', 'postData', 'text']),
        },
        response: { status: response.status, statusText: response.statusText, headers, body },
        recordedAt: dateOf(entry.startedDateTime),
        duration: typeof entry.time === 'number' ? entry.time : undefined,
      },
      place,
    );
  }
};
