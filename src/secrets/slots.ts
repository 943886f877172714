// A slot is a place that holds a secret by its name: a header, a cookie, a query parameter or a field.
import { isUtf8 } from 'node:buffer';
import { type HeaderList, mediaType } from '../message/headers';
import { jsonTokens } from '../message/json';
import { CassetteRequest, type CassetteResponse, changed, type Message } from '../message/message';
import { partsOf } from '../message/multipart';
import { formDecode } from '../message/uri';
import { type Edit, editBuffer, fromBytes, toBytes } from './bytes';
import { unescape } from './escapes';
import type { SecretNames } from './names';

/**
 * Gets a slot's decoded value, as a byte string, its name, and whether it is a number in JSON. Returns what to put
 * there, or `undefined` to keep it.
 */
export type SlotVisitor = (value: string, slot: string, isNumber?: boolean) => string | undefined;

function editCookies(header: string, names: SecretNames, visit: SlotVisitor, all: boolean): string {
  return header.replace(
    all ? /(^|;\s*)([^=;]*)=([^;]*)/g : /^()([^=;]*)=([^;]*)/,
    (whole, before: string, name: string, value: string) => {
      const replacement = names.cookie(name.trim())
        ? visit(value.replace(/^"(.*)"$/, '$1'), `cookie:${name.trim()}`)
        : undefined;
      return replacement === undefined ? whole : `${before}${name}=${replacement}`;
    },
  );
}

function editHeader(value: string, name: string, names: SecretNames, visit: SlotVisitor): string {
  const lower = name.toLowerCase();
  if (lower === 'cookie' || lower === 'set-cookie') {
    if (!value.includes('=') && lower === 'cookie') return visit(value, 'cookie:') ?? value;
    return editCookies(value, names.header(name) ? { ...names, cookie: () => true } : names, visit, lower === 'cookie');
  }
  if (lower === 'referer' || lower === 'location') value = editUri(value, names, visit);
  if (!names.header(name)) return value;
  const scheme =
    /^(?:bearer|basic|token) +/i.exec(value)?.[0] ??
    (lower.endsWith('authorization') ? /^[a-z][\w-]{0,23} +(?=\S)/i.exec(value)?.[0] : undefined) ??
    '';
  const replacement = visit(value.slice(scheme.length), `header:${lower}`);
  return replacement === undefined ? value : scheme + replacement;
}

/** The edits for JSON that is the value of a form field or of a JSON string, and starts at `offset`. */
function nestedEdits(
  escaped: string,
  escape: 'form' | 'json',
  offset: number,
  names: SecretNames,
  visit: SlotVisitor,
): Edit[] {
  if (!/^(?:[[{]|%[57]B)/i.test(escaped) || !names.fieldHint?.test(escaped)) return [];
  const { text, source } = unescape(escaped, escape);
  return jsonEdits(text, names, visit).map((edit) => ({
    start: offset + source(edit.start),
    end: offset + source(edit.end),
    text: escape === 'json' ? edit.text.replace(/["\\]/g, '\\$&') : edit.text.replace(/["\\]/g, encodeURIComponent),
  }));
}

function pairEdits(text: string, names: SecretNames, kind: 'query' | 'field', visit: SlotVisitor): Edit[] {
  const edits: Edit[] = [];
  for (const { 0: whole, 1: rawName, 2: value, index } of text.matchAll(/(?<=^|&)([^&=]*)=([^&]*)/g)) {
    const name = formDecode(fromBytes(rawName!));
    const start = index + rawName!.length + 1;
    const replacement = names[kind](name) ? visit(unescape(value!, 'form').text, `${kind}:${name}`) : undefined;
    if (replacement !== undefined) edits.push({ start, end: index + whole.length, text: replacement });
    else for (const edit of nestedEdits(value!, 'form', start, names, visit)) edits.push(edit);
  }
  return edits;
}

function editUri(uri: string, names: SecretNames, visit: SlotVisitor): string {
  if (!/[?@#]/.test(uri)) return uri;
  return uri
    .replace(/^([a-z][a-z\d+.-]*:\/\/)([^/?#]*)@/i, (whole, start: string, user: string) => {
      const replacement = names.header('authorization')
        ? visit(unescape(toBytes(user), 'url').text, 'userinfo:')
        : undefined;
      return replacement === undefined ? whole : `${start}${replacement}@`;
    })
    .replace(/[?#]([^#]*)/g, (whole, query: string) => {
      const bytes = Buffer.from(query);
      const edited = editBuffer(bytes, pairEdits(bytes.toString('latin1'), names, 'query', visit));
      return edited === bytes ? whole : whole[0] + edited.toString();
    });
}

/** Works on tokens rather than on a parsed value, so that every other byte stays as it was. */
function jsonEdits(text: string, names: SecretNames, visit: SlotVisitor): Edit[] {
  const edits: Edit[] = [];
  let secret: { name: string; depth: number } | undefined;
  let depth = 0;
  const keyEnd = /\s*:/y;
  for (const { start, end, isString, value } of jsonTokens(text)) {
    keyEnd.lastIndex = end;
    const content = (): string =>
      isString ? unescape(text.slice(start + 1, text[end - 1] === '"' ? end - 1 : end), 'json').text : value;
    if (isString && keyEnd.test(text)) {
      const name = fromBytes(content());
      if (!secret && names.field(name)) secret = { name, depth };
      continue;
    }
    if (!isString && value === ':') continue;
    if (!isString && /^[[\]{}]/.test(value)) depth += '[{'.includes(value) ? 1 : -1;
    const replacement =
      secret && (isString || /^-?\d/.test(value)) ? visit(content(), `field:${secret.name}`, !isString) : undefined;
    if (replacement !== undefined)
      edits.push({ start, end, text: !isString && /^\d+$/.test(replacement) ? replacement : `"${replacement}"` });
    else if (isString && !secret)
      for (const edit of nestedEdits(text.slice(start + 1, end - 1), 'json', start + 1, names, visit)) edits.push(edit);
    if (secret && depth <= secret.depth) secret = undefined;
  }
  return edits;
}

/** Bodies are told apart by their looks as well as their type, since clients often send JSON as `text/plain`. */
function textEdits(bytes: Buffer, type: string, names: SecretNames, visit: SlotVisitor): Edit[] {
  const start = bytes.toString('latin1', 0, 256);
  const isJson = /^(\xef\xbb\xbf)?\s*[[{]/.test(start) || type === 'text/event-stream';
  const isForm = type === 'application/x-www-form-urlencoded' || /^[\w.%[\]-]+=/.test(start);
  if (!isJson && !isForm) return [];
  const text = bytes.toString('latin1');
  if (!names.fieldHint!.test(text)) return [];
  return isJson ? jsonEdits(text, names, visit) : pairEdits(text, names, 'field', visit);
}

function bodyEdits({ headers, body, encoded }: Message, names: SecretNames, visit: SlotVisitor): Edit[] {
  if (body.length === 0 || !names.fieldHint || (encoded && !isUtf8(body))) return [];
  const parts = partsOf(headers, body);
  if (!parts) return textEdits(body, mediaType(headers), names, visit);
  return parts.flatMap(({ name, type = '', start, end }) => {
    if (!names.field(name)) {
      return textEdits(body.subarray(start, end), type, names, visit).map((edit) => ({
        ...edit,
        start: start + edit.start,
        end: start + edit.end,
      }));
    }
    const text = visit(body.toString('latin1', start, end), `field:${name}`);
    return text === undefined ? [] : [{ start, end, text }];
  });
}

/** Visits each slot. Gives a copy if the visitor changed any, or else `message` itself. */
export function editSlots<T extends Message>(
  message: T,
  names: SecretNames,
  visitor: SlotVisitor,
  withHeaders = true,
): T {
  let counts: Map<string, number> | undefined;
  let edited = false;
  const visit: SlotVisitor = (value, slot, isNumber) => {
    const count = (counts ??= new Map()).get(slot) ?? 0;
    counts.set(slot, count + 1);
    const replacement = visitor(value, count ? `${slot}#${count + 1}` : slot, isNumber);
    if (replacement === undefined || replacement === value) return undefined;
    edited = true;
    return replacement;
  };
  const uri = message instanceof CassetteRequest ? editUri(message.uri, names, visit) : undefined;
  const editHeaders = (list: HeaderList): HeaderList =>
    list.copy((value, name) => editHeader(value, name, names, visit));
  const headers = withHeaders ? editHeaders(message.headers) : message.headers;
  const { trailers, informational } = message as Partial<CassetteResponse>;
  const others = {
    ...(trailers && { trailers: editHeaders(trailers) }),
    ...(informational && {
      informational: informational.map((reply) => ({ ...reply, headers: editHeaders(reply.headers) })),
    }),
  };
  const body = editBuffer(message.body, bodyEdits(message, names, visit));
  return edited
    ? changed(message, { headers, body, ...others, ...(uri !== undefined && { uri }) } as Partial<T>)
    : message;
}

/** The secrets inside a credential that a server may repeat alone: a Basic password, a signature's key id. */
function partsOfCredential(value: string, slot: string, scheme: string): [slot: string, value: string][] {
  const pair =
    slot === 'userinfo:'
      ? value
      : /^basic /i.test(scheme)
        ? Buffer.from(value, 'base64').toString('latin1')
        : undefined;
  if (pair !== undefined) {
    const [user = '', ...rest] = pair.split(':');
    const password = rest.join(':');
    // Some APIs take the key as the user name, beside a token password or none.
    return [
      [`${slot}/password`, password],
      ...(user.includes('@') ? [] : [[`${slot}/user`, user] as [string, string]]),
    ];
  }
  if (slot.toLowerCase().includes('-credential')) return [[`${slot}/key`, value.split('/')[0]!]];
  if (!slot.endsWith('authorization')) return [];
  return [
    ...value.matchAll(/\b(credential|signature|oauth_signature|oauth_token|oauth_consumer_key|token)="?([^",\s]+)/gi),
  ].map(([, name, part]) => [
    `${slot}/${name}`,
    /credential/i.test(name!) ? part!.split('/')[0]! : unescape(part!, 'url').text,
  ]);
}

/** The value in each slot of a message, and the parts of those values. */
export function slotValues(message: Message, names: SecretNames): Map<string, string> {
  const values = new Map<string, string>();
  editSlots(message, names, (value, slot) => {
    if (value === '') return undefined;
    values.set(slot, value);
    const whole = slot.startsWith('header:') ? (message.headers.get(slot.slice('header:'.length)) ?? '') : '';
    for (const [name, part] of partsOfCredential(value, slot, whole)) values.set(name, part);
    // A cookie is often percent-encoded, and a bare plus in a query is often meant as one.
    if (slot.startsWith('cookie:') && value.includes('%')) values.set(`${slot}/decoded`, unescape(value, 'url').text);
    if (slot.startsWith('query:') && value.includes(' ')) values.set(`${slot}/plus`, value.replaceAll(' ', '+'));
    return undefined;
  });
  return values;
}
