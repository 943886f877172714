import { shifted } from '../../text/edits';
import { undoEscapes } from '../../text/escapes';
import { pairSlots } from './bodies/form';
import type { Finder, Slot } from './slot';

const USER_INFO = /^([a-z][a-z\d+.-]*:\/\/)([^/?#]*)@/i;
const QUERY_OR_FRAGMENT = /[?#]([^#]*)/g;

function userInfoSlots(uri: string, { names }: Finder): Slot[] {
  const [, scheme = '', user] = USER_INFO.exec(uri) ?? [];
  if (user === undefined || !names.header('authorization')) return [];
  const start = scheme.length;
  return [{ kind: 'userinfo', name: '', start, end: start + user.length, value: undoEscapes(user, 'url').text }];
}

/** The slots of a URI, given as a byte string: its user info, and the pairs of its query and its fragment. */
export function uriSlots(uri: string, finder: Finder): Slot[] {
  if (!/[?@#]/.test(uri)) return [];
  const inPairs = [...uri.matchAll(QUERY_OR_FRAGMENT)].flatMap(({ 1: pairs, index }) =>
    pairSlots(pairs!, 'query', finder).map((slot) => shifted(slot, index + 1)),
  );
  return [...userInfoSlots(uri, finder), ...inPairs];
}
