// The forms in which a file stores a body, back to bytes.
import { MAX_JSON_DEPTH } from '../../limits';
import { restoreIntegers } from '../../message/body/parsers/json';
import { CassetteResponse, type Message, setEncodedBody } from '../../message/message';
import { type Fields, isObject } from '../../options/check';
import { readSpelling } from './spelling/read';
import { serialiseJson } from './spelling/write';
import { Malformed, type Place } from './unreadable';
import { readFields, readList, readText, readTrue } from './value-reader';

export type SideFileReader = (name: string, place: Place) => Buffer;

const BODY_FORMS = ['file', 'json', 'events', 'text', 'base64'] as const;

function readBase64(value: unknown, place: Place): Buffer {
  const padded = readText(value, place).replace(/\s+/g, '');
  const digits = padded.replace(/={1,2}$/, '');
  // Node's decoder skips what it does not know, which would turn damage into wrong bytes.
  if (/[^\w+/-]/.test(digits) || digits.length % 4 === 1) throw new Malformed(place, 'is not base64.');
  return Buffer.from(digits, 'base64');
}

function isIndent(value: unknown): value is number | '\t' {
  return value === '\t' || (typeof value === 'number' && value >= 0 && value <= 10);
}

function readJson({ json, indent, spelling }: Fields, place: Place): Buffer {
  if (indent !== undefined && !isIndent(indent)) {
    throw new Malformed([...place, 'indent'], 'must be a number of spaces up to 10, or "\\t".');
  }
  const layout = spelling === undefined ? undefined : readSpelling(spelling, [...place, 'spelling']);
  try {
    const text = layout ? serialiseJson(json, layout) : restoreIntegers(JSON.stringify(json, null, indent));
    return Buffer.from(text);
  } catch {
    throw new Malformed(
      [...place, 'json'],
      `nests too deeply. Write JSON of more than ${MAX_JSON_DEPTH} levels in the "text" form.`,
    );
  }
}

function readBytes(stored: Fields, place: Place, sideFile: SideFileReader): Buffer {
  const forms = BODY_FORMS.filter((form) => stored[form] !== undefined);
  if (forms.length !== 1) throw new Malformed(place, `must have exactly one of the keys ${BODY_FORMS.join(', ')}.`);
  const form = forms[0]!;
  const at = [...place, form];
  switch (form) {
    case 'file':
      return sideFile(readText(stored.file, at), at);
    case 'json':
      return readJson(stored, place);
    case 'events':
      return Buffer.from(readList(stored.events, at, readText).join(''));
    case 'text':
      return Buffer.from(readText(stored.text, at));
    case 'base64':
      return readBase64(stored.base64, at);
  }
}

function readOriginal(value: unknown, place: Place, sideFile: SideFileReader): Message['original'] {
  const stored = readFields(value, place);
  return {
    bytes: readBytes(stored, place, sideFile),
    decodesTo: readText(stored.decodesTo, [...place, 'decodesTo']),
  };
}

/** Gives `message` the body that is stored as `value`, if there is one. */
export function readBodyInto(message: Message, value: unknown, place: Place, sideFile: SideFileReader): void {
  if (value === undefined) return;
  if (!isObject(value)) throw new Malformed(place, 'must be an object, such as { "text": "hello" } or { "json": {} }.');
  message.body = readBytes(value, place, sideFile);
  // The release that saved it may have lacked its coding.
  if (readTrue(value.encoded, [...place, 'encoded'])) setEncodedBody(message, message.body);
  if (message instanceof CassetteResponse && value.events) {
    const events = value.events as string[];
    message.eventSizes = events.map((event) => Buffer.byteLength(event));
  }
  if (value.original !== undefined) message.original = readOriginal(value.original, [...place, 'original'], sideFile);
}
