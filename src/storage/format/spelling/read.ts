// A `spelling` as it stands in a file. Whatever could change the meaning of the JSON is refused.
import { isObject } from '../../../options/check';
import { Malformed, type Place } from '../unreadable';
import { readFields } from '../value-reader';
import type { Spelling } from './spelling';

type Test = (value: unknown) => boolean;

function matching(pattern: RegExp): Test {
  return (value) => typeof value === 'string' && pattern.test(value);
}

function spaced(signs: string): Test {
  return (value) => typeof value === 'string' && value.replace(/[ \t\r\n]/g, '') === signs;
}

function punctuation(...signs: string[]): Test {
  return (value) => Array.isArray(value) && signs.every((sign, index) => spaced(sign)(value[index]));
}

function listOf(test: Test): Test {
  return (value) => Array.isArray(value) && value.every(test);
}

function byField(test: Test): Test {
  return (value) => isObject(value) && Object.values(value).every(listOf(test));
}

const RULES: Record<keyof Spelling, [test: Test, expected: string]> = {
  start: [matching(/^\uFEFF?[ \t\r\n]*$/), 'white space'],
  end: [spaced(''), 'white space'],
  colon: [spaced(':'), 'a colon, with any white space'],
  object: [punctuation('{', ',', '}'), 'a list such as ["{", ", ", "}"]'],
  array: [punctuation('[', ',', ']'), 'a list such as ["[", ", ", "]"]'],
  emptyObject: [spaced('{}'), '"{}", with any white space'],
  emptyArray: [spaced('[]'), '"[]", with any white space'],
  margin: [spaced(''), 'white space'],
  escapes: [listOf(matching(/^\\(?:u[\da-fA-F]{4}|["\\/bfnrt])$/)), 'a list of JSON escapes'],
  nonAscii: [matching(/^(?:lower|upper)$/), '"lower" or "upper"'],
  unescaped: [byField(Number.isInteger), 'an object of lists of whole numbers'],
  numbers: [byField(matching(/^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/)), 'an object of lists such as ["1.0"]'],
  keyOrders: [listOf(listOf((key) => typeof key === 'string')), 'a list of lists of keys'],
};

export const SPELLING_KEYS = Object.keys(RULES);

export function readSpelling(value: unknown, place: Place): Spelling {
  const stored = readFields(value, place);
  for (const [key, [test, expected]] of Object.entries(RULES)) {
    if (stored[key] !== undefined && !test(stored[key])) throw new Malformed([...place, key], `must be ${expected}.`);
  }
  return stored;
}
