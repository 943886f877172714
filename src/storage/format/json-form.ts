// The `json` form of a body. Each function gives it only if it reads back as the same text.
import { mimicsInteger, protectIntegers, restoreIntegers, tryParseJson } from '../../message/body/parsers/json';
import { withoutByteOrderMark } from '../../text/byte-strings';
import { JsonText } from './json-text';
import { learnSpelling } from './spelling/learn';
import { writeSpelled } from './spelling/write';

function parse(text: string): { value: unknown } | undefined {
  return mimicsInteger(text) || /\\ufdd0/i.test(text) ? undefined : tryParseJson(text);
}

function isSpelledPlainly(text: string, indent: number | string | undefined): boolean {
  const parsed = parse(text);
  if (!parsed) return false;
  if (JSON.stringify(parsed.value, null, indent) === text) return true;
  const protectedText = protectIntegers(text);
  return protectedText !== text && restoreIntegers(JSON.stringify(JSON.parse(protectedText), null, indent)) === text;
}

/** The form for JSON as JSON.stringify spells it, but for integers that a double would round. `text` is that of `bytes`. */
export function plainJsonForm(text: string, bytes: Buffer): object | undefined {
  const margin = /^[[{]\n( {1,10}|\t)\S/.exec(text)?.[1];
  const indent = margin === '\t' ? margin : margin?.length;
  if (!isSpelledPlainly(text, indent)) return undefined;
  const json = new JsonText(bytes);
  return indent ? { json, indent } : { json };
}

/** The form for an object or a list in any other regular spelling. */
export function spelledJsonForm(text: string): object | undefined {
  const bare = withoutByteOrderMark(text);
  if (!/^\s*[[{]/.test(bare) || !parse(bare)) return undefined;
  const json: unknown = JSON.parse(protectIntegers(bare));
  const spelling = learnSpelling(text);
  // A key that stands twice in one object is lost in parsing.
  if (spelling.keyOrders?.some((keys) => new Set(keys).size < keys.length)) return undefined;
  // Irregular text could be taught a wide gap, which would then be written many times over.
  const written = writeSpelled(json, spelling, text.length);
  return written === text ? { json, spelling } : undefined;
}
