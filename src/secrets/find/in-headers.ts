import { Content } from '../../message/body/content';
import { uriSlots } from './in-uri';
import type { SecretNames } from './names';
import type { Finder, Slot } from './slot';

const EVERY_COOKIE = /(?:^|;\s*)([^=;]*)=([^;]*)/g;
/** What follows the cookie in `Set-Cookie` is its attributes. */
const FIRST_COOKIE = /^([^=;]*)=([^;]*)/g;

function cookieSlots(header: string, text: string, names: SecretNames): Slot[] {
  if (header === 'cookie' && !text.includes('=')) {
    return [{ kind: 'cookie', name: '', start: 0, end: text.length, value: text }];
  }
  const slots: Slot[] = [];
  for (const { 0: pair, 1: spacedName, 2: quoted, index } of text.matchAll(
    header === 'cookie' ? EVERY_COOKIE : FIRST_COOKIE,
  )) {
    const name = spacedName!.trim();
    if (!names.header(header) && !names.cookie(name)) continue;
    const end = index + pair.length;
    slots.push({ kind: 'cookie', name, start: end - quoted!.length, end, value: quoted!.replace(/^"(.*)"$/, '$1') });
  }
  return slots;
}

/** The word before a credential, such as `Bearer `, which is kept. */
function schemeOf(header: string, text: string): string {
  const pattern = header.endsWith('authorization') ? /^[a-z][\w-]{0,23} +(?=\S)/i : /^(?:bearer|basic|token) +/i;
  return pattern.exec(text)?.[0] ?? '';
}

/** A header may hold a URL, JSON or settings. A challenge and a policy only name credentials. */
function nestedSlots(header: string, text: string, finder: Finder): Slot[] {
  const onlyNames = /authenticate$|authorization$|^content-(?:type|disposition|security-policy)/.test(header);
  return !onlyNames && finder.names.hint?.test(text) ? finder.inContent(new Content(text)) : [];
}

export function headerSlots(name: string, text: string, finder: Finder): Slot[] {
  const header = name.toLowerCase();
  if (header === 'cookie' || header === 'set-cookie') return cookieSlots(header, text, finder.names);
  const inside =
    header === 'referer' || header === 'location' ? uriSlots(text, finder) : nestedSlots(header, text, finder);
  if (!finder.names.header(name)) return inside;
  const start = schemeOf(header, text).length;
  return [{ kind: 'header', name: header, start, end: text.length, value: text.slice(start) }, ...inside];
}
