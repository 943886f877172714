// The shape of a secret, which tells nothing that would help to guess it, and a made-up value of that shape.
import { crypto } from '../platform/builtins';
import { UUID_SOURCE } from './made-up/kinds';

const DIGITS = '0123456789';
const LETTERS = 'abcdefghijklmnopqrstuvwxyz';

/** A run has the first of these that holds it. */
const ALPHABETS: Record<string, string> = {
  digits: DIGITS,
  hex: `${DIGITS}abcdef`,
  HEX: `${DIGITS}ABCDEF`,
  letters: LETTERS,
  lower: LETTERS + DIGITS,
  base32: `${LETTERS.toUpperCase()}234567`,
  upper: LETTERS.toUpperCase() + DIGITS,
  mixed: LETTERS + LETTERS.toUpperCase() + DIGITS,
};

/** What says which kind of key it is: a word before a separator, as in `sk_live_`, or a well-known start. */
const LABEL = /(?<![a-zA-Z\d])(?:(?:[a-z]{1,8}\d{0,2}|[A-Z]{2,6})(?=[-_.:])|A[KS]IA|AIza|eyJ|[A-Z]{2}(?=[\da-f]{32}$))/;
/** All that is no punctuation. */
const RUN = /[^ -$&-/:-@[-`|~\n\r%]+/;
const PIECE = new RegExp(`(${UUID_SOURCE})|(%[\\dA-Fa-f]{2})|(${LABEL.source})|${RUN.source}`, 'g');
/** Where the punctuation of base64 stands is chance. */
const BASE64 = /^(?=.*[a-z])(?=.*[A-Z])(?:[a-zA-Z\d+/]{16,}|[\w-]{200,})(?==*$)/;
const PLACE = /\{(?:uuid|([a-zA-Z\d]+):(\d{1,7}))\}/g;

function shapeOfRun(run: string): string {
  const chars = [...new Set(run)];
  const name = Object.keys(ALPHABETS).find((each) => chars.every((char) => ALPHABETS[each]!.includes(char)));
  return `{${name ?? 'mixed'}:${run.length}}`;
}

/** The shape of a value. Its words are kept only where the rest is random enough to be the secret. */
export function shapeOf(value: string): string {
  if (/[+/]|^.{200}/.test(value) && BASE64.test(value)) return value.replace(BASE64, shapeOfRun);
  const keepsLabels = value.length >= 20 && /(?=[a-z]*\d)[a-z\d]{12}|[a-z\d]{16}/i.test(value);
  return value.replace(PIECE, (piece, uuid, escape, label) => {
    if (uuid) return '{uuid}';
    return escape || (label && keepsLabels) ? piece : shapeOfRun(piece);
  });
}

function pick(alphabet: string, length: number, seed: string): string {
  const bytes = crypto().createHash('shake256', { outputLength: length }).update(seed).digest();
  return Array.from(bytes, (byte) => alphabet[byte % alphabet.length]).join('');
}

/** A value of a shape, which is the same for the same `seed`. */
export function valueOfShape(shape: string, seed: string): string {
  return shape.replace(PLACE, (_, name: string | undefined, length: string, at: number) => {
    if (!name) return pick(ALPHABETS.hex!, 30, seed + at).replace(/(.{8})(.{4})(.{3})(.{3})/, '$1-$2-4$3-a$4-');
    const run = pick(Object.hasOwn(ALPHABETS, name) ? ALPHABETS[name]! : ALPHABETS.mixed!, Number(length), seed + at);
    // A number in JSON can't start with 0, and a strict decoder of base64 wants the last bits clear.
    if (name === 'digits') return run.replace(/^[09]/, '1');
    return name === 'mixed' || name === 'base32' ? run.replace(/.$/, 'A') : run;
  });
}

/** The words and the length of a shape. The rest differs by chance from one value of a kind to the next. */
export function kindOfShape(shape: string): string {
  return `${shape.replace(PLACE, '').replace(/[^a-z]/gi, '')} ${valueOfShape(shape, '').length}`;
}
