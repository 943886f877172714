// Text of no known structure: a URL, a command, a prompt, a page.
import type { Leaf } from '../../../message/body/kind';
import { formDecode } from '../../../message/uri';
import { undoEscapes } from '../../../text/escapes';
import type { SecretNames } from '../names';
import { type Slot, type TextSyntax, textWithNames } from '../slot';

/** A marker, or a character of a URL. */
const IN_URL = '(?:<redacted[^<>\\s]{0,200}>|[^\\s"\'<>\\\\';
const LOGIN = new RegExp(`(?<=[a-z\\d]://)([^\\s:/?#@"'<>]{0,200}:)?(${IN_URL}/?#]){1,300})@`, 'dgi');
const QUERY_PAIR = new RegExp(
  `(?<=[?&#]|&amp;|jdbc:[^\\s]{1,300};)([\\w.%[\\]-]{1,100})=(${IN_URL}&#;),]){0,8000})`,
  'dg',
);
/** `name=value`, `name: value`, `"name": "value"` or `--name value`. */
const ASSIGNMENT =
  /(?<![\w.-])(?:--([a-z][\w-]{1,60})[ =]|([a-z][\w.-]{1,60})["']? ?(?:=>?|:) ?)["']?(<[^<>\s]{1,200}>|[^\s"'`,;&<>(){}[\]\\]{1,2000})/dgi;
/** A user name alone is a secret only where it is long enough to be a token. */
const SHORTEST_TOKEN = 20;
/** The start of a body that is no text. */
// eslint-disable-next-line no-control-regex -- those are what give it away
export const BINARY = /[\0-\x08\x0e-\x1a]/;

function loginSlots(text: string): Slot[] {
  if (!text.includes('@')) return [];
  return [...text.matchAll(LOGIN)].flatMap(({ 1: user, 2: secret, indices }): Slot[] => {
    if (user === undefined && secret!.length < SHORTEST_TOKEN) return [];
    const [start, end] = indices![2]!;
    return [{ kind: 'userinfo', name: 'password', start, end, value: undoEscapes(secret!, 'url').text }];
  });
}

function* queryLeaves(text: string): Generator<Leaf> {
  for (const { 1: name, indices } of text.matchAll(QUERY_PAIR)) {
    const [start, end] = indices![2]!;
    yield { name: formDecode(name!), start, end, escape: 'form' };
  }
}

function assignmentSlots(text: string, names: SecretNames): Slot[] {
  return [...text.matchAll(ASSIGNMENT)].flatMap(({ 1: flag, 2: key, 3: value, indices }): Slot[] => {
    const name = flag ?? key!;
    const [start, end] = indices![3]!;
    const isInUrl = /[?&#]/.test(text[(indices![2]?.[0] ?? 0) - 1] ?? '');
    return names.inProse(name) && !isInUrl ? [{ kind: 'field', name, start, end, value: value!, isInProse: true }] : [];
  });
}

/** The URLs in any text, and what is written as a setting in it. */
export const proseText: TextSyntax = {
  slots(content, finder) {
    const { names } = finder;
    const text = BINARY.test(content.start) ? '' : textWithNames(content, names);
    if (!/[=:]|--/.test(text)) return [];
    return [
      ...(names.logins ? loginSlots(text) : []),
      ...finder.inLeaves(text, queryLeaves(text), 'query'),
      ...assignmentSlots(text, names),
    ];
  },
};
