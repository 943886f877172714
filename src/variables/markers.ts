// What stands in a cassette in place of a variable's value. docs/format.md shows each form.
import { type BodyEdit, needsNoEscape } from '../message/body/edit';
import type { Range } from '../message/body/kind';
import type { Context } from '../message/rewrite';
import { crypto } from '../platform/builtins';
import { memoized } from '../platform/lazy';
import { applyEncodings, type Encoding } from '../text/escapes';
import type { Hit } from '../text/value-search';

/** What stands in a slot. */
export const REDACTED = '<redacted>';

/** What stands in a slot that `matchOn` names, with a digest by which another value is told from this one. */
const WITH_DIGEST = /<redacted=[\da-f]+>/g;

/** The marker for such a slot. Its digest is slow to make, and too short to single out even a guessed password. */
export const digestMarker: (value: string) => string = memoized(
  (value) => `<redacted=${crypto().scryptSync(Buffer.from(value, 'latin1'), 'cassette-deck', 3).toString('hex')}>`,
);

/** Text with a plain marker in place of each that has a digest. */
export function withoutDigests(text: string): string {
  return text.replace(WITH_DIGEST, REDACTED);
}

/** How the marker of a removed value starts, after the bracket. Its id follows. */
export const REMOVED_PREFIX = 'redacted:';

/** Text without this holds no removed value's marker, not even in Basic auth. */
export const REMOVED_SIGN = /redacted:|Basic [A-Za-z\d+/]/;

/** The name of the environment variable that an id such as `$API_TOKEN` stands for. */
export function environmentNameIn(id: string): string | undefined {
  return id.startsWith('$') ? id.slice(1) : undefined;
}

/** The id in a text that is one marker of a removed value. */
export function idInMarker(text: string): string | undefined {
  return /^<redacted:([^<>:]+)>$/.exec(text)?.[1];
}

/** Any marker. The groups are its name and its encodings. */
export const MARKER = /<([^<>]{1,200}?)((?::(?:raw|url|form|json|xml|hash|hex|base64|base64url))*)>/g;

/** Before format 3, a JSON web token kept its first two parts in place. */
const REMOVED_MARKER = /^(?:eyJ[\w-]+\.[\w-]+\.)?<redacted(?:[:=][^<>]+)?>$/;
const PLACEHOLDER_MARKER = /^<(?:[A-Z][A-Z\d_]*|[A-Za-z][A-Za-z_ .-]*\d?)(?::[a-z\d:]+)?>$/;
const STAND_IN = /^(?:eyJ[\w-]+\.[\w-]+\.)?redacted-[\w-]+-\d+$/;

/** Whether a value is no secret but what stands for one, in our form or another tool's. */
export function isMarker(value: string): boolean {
  return REMOVED_MARKER.test(value) || PLACEHOLDER_MARKER.test(value) || STAND_IN.test(value);
}

function isUsual(value: string, encodings: Encoding[], context: Context): boolean {
  if (applyEncodings(value, encodings) === applyEncodings(value, context)) return true;
  return encodings.join() === 'form' && context.join() === 'url';
}

/**
 * The edit that puts the marker for `name` in the place of a value. The marker names the value's encodings unless they
 * are the usual ones, both for the body's type, which earlier releases go by, and for its place.
 */
export function markerEdit(name: string, { start, end, value, encodings }: Hit, context: Context): BodyEdit {
  const withEncodings = `<${name}:${encodings.join(':') || 'raw'}>`;
  if (!isUsual(value, encodings, context)) return { start, end, text: withEncodings };
  const text = `<${name}>`;
  if (needsNoEscape(value)) return { start, end, text };
  return { start, end, text, textFor: (wanted) => (isUsual(value, encodings, wanted) ? text : withEncodings) };
}

function encodingsOf(suffix: string, context: Context): Context {
  return suffix === '' ? context : (suffix.split(':').filter((name) => name !== '' && name !== 'raw') as Encoding[]);
}

/** The edit that puts a value in the place of a marker whose second group is `suffix`. */
export function valueEdit(range: Range, value: string, suffix: string, context: Context): BodyEdit {
  const text = applyEncodings(value, encodingsOf(suffix, context));
  if (suffix !== '' || needsNoEscape(value)) return { ...range, text };
  return { ...range, text, textFor: (wanted) => applyEncodings(value, wanted) };
}

/** Ends real text that looks like a placeholder's marker, so that replay does not fill it in. */
export const LITERAL = ':literal';

/** A marker, or text that looks like one. The groups are its name and its closing bracket. */
const MARKER_LIKE = /(?:<|%3C)([^<>%:]{1,200})(?::[a-z\d]+)*(>|%3E)/g;

/** The offset of the closing bracket of everything in `text` that looks like the marker of one of `names`. */
export function closingBrackets(text: string, names: Set<string>): number[] {
  return [...text.matchAll(MARKER_LIKE)]
    .filter(([, name]) => names.has(name!))
    .map(({ 0: whole, 2: bracket, index }) => index + whole.length - bracket!.length);
}
