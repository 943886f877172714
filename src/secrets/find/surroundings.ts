// Credentials that are known by what surrounds them: the path, a sibling field, or a frame that logs in.
import { Content } from '../../message/body/content';
import type { Group } from '../../message/body/kind';
import { valuesInContent } from '../../message/body/values';
import { CassetteRequest, type Message } from '../../message/message';
import { pairsOf, splitUri } from '../../message/uri';
import { addTo } from '../../platform/groups';
import { lazy } from '../../platform/lazy';
import {
  isRandomToken,
  IN_REQUESTS,
  IN_RESPONSES,
  type MessagePart,
  ON_BOTH_SIDES,
  type Places,
  type SecretPlace,
} from './places';
import { type ShapedValue, shapedValues } from './value-shapes';

/** Credentials stand in small bodies, and reading every value of a large one would slow each save. */
const MAX_BODY_BYTES = 256 * 1024;
const MAX_SIBLINGS = 100;

interface Candidate {
  /** Its name. For a segment of a path, that is the path before it. */
  name: string;
  value: string;
  /** The objects around it, outermost first, with dots between their names. */
  within?: string;
  /** The fields of its own object, a line `name=value` for each. */
  siblings?(): string;
}

function inPath(message: Message): Candidate[] {
  const { path } = splitUri((message as CassetteRequest).uri);
  return [...path.matchAll(/[^/]{16,}/g)].map(({ 0: value, index }) => ({ name: path.slice(0, index), value }));
}

function inQuery(message: Message): Candidate[] {
  const { query } = splitUri((message as CassetteRequest).uri);
  const siblings = lazy(() => query.replace(/^\?|&/g, '\n'));
  return pairsOf(query).map(([name, value]) => ({ name: name!, value: value!, siblings }));
}

function inHeaders({ headers }: Message): Candidate[] {
  const long = [...headers].filter(([, text]) => text.length >= 16);
  return long.flatMap(([name, text]) => text.split(/[\s,;]+/).map((value) => ({ name: name.toLowerCase(), value })));
}

function namesAround(group: Group | undefined): string {
  const names: string[] = [];
  for (let each = group; each && names.length < 8; each = each.outer) names.unshift(each.name);
  return names.filter(Boolean).join('.');
}

function siblingLines(group: Group | undefined, lines: string[]): string {
  const flags = group?.trueKeys?.map((key) => `${key}=true`) ?? [];
  return [...lines.slice(0, MAX_SIBLINGS), ...flags.slice(0, MAX_SIBLINGS)].join('\n');
}

function inBody(message: Message): Candidate[] {
  const values = valuesInContent(Content.of(message));
  const lines = new Map<Group | undefined, string[]>();
  for (const { group, name, value } of values) addTo(lines, group, `${name}=${value.slice(0, 100)}`);
  const siblings = new Map([...lines].map(([group, own]) => [group, lazy(() => siblingLines(group, own))]));
  return values.map(({ name, value, group }) => ({
    name,
    value,
    within: namesAround(group),
    siblings: siblings.get(group),
  }));
}

/** A body that is one value, bare or as a JSON string. */
function wholeBody(message: Message): Candidate[] {
  const value = /^"?([^\s"]+)"?\s*$/.exec(textOf(message))?.[1];
  return value === undefined ? [] : [{ name: '', value }];
}

/** The text at the end of a binary frame, after the two bytes of its length. */
function lastText({ body }: Message): Candidate[] {
  const start = body.lastIndexOf(0) + 2;
  return [{ name: '', value: body.toString('latin1', start) }];
}

const READERS: Record<MessagePart, (message: Message) => Candidate[]> = {
  path: inPath,
  query: inQuery,
  headers: inHeaders,
  fields: inBody,
  'whole body': wholeBody,
  'last text': lastText,
};

type NamedPlace = SecretPlace & Required<Pick<SecretPlace, 'part' | 'looks'>> & { what: string };

function passes(pattern: RegExp | undefined, text: string): boolean {
  return pattern?.test(text) ?? true;
}

function fits(place: NamedPlace, { name, value, within = '', siblings }: Candidate): boolean {
  if (!passes(place.name, name) || place.notName?.test(name) || !passes(place.within, within)) return false;
  return place.looks(value) && (!place.sibling || place.sibling.test(siblings!()));
}

/** The places of one side. Most bodies have no sign of any, which one pattern tells. */
function placesOn(...tables: Places[]): { all: NamedPlace[]; needingNoSign: NamedPlace[]; anySign: RegExp } {
  const all = tables
    .flatMap((table) => Object.entries(table))
    .flatMap(([what, places]) =>
      places.map((place): NamedPlace => ({ what, part: 'fields', looks: isRandomToken, ...place })),
    );
  const signs = all.flatMap(({ body }) => body?.source ?? []);
  return { all, needingNoSign: all.filter(({ body }) => !body), anySign: new RegExp(signs.join('|'), 'i') };
}

const sides = lazy(() => ({
  request: placesOn(IN_REQUESTS, ON_BOTH_SIDES),
  response: placesOn(ON_BOTH_SIDES, IN_RESPONSES),
}));

function textOf({ body }: Message): string {
  return body.length > MAX_BODY_BYTES ? '' : body.toString('latin1');
}

/** The places that a message may have, by its request line and its body. */
function placesIn(message: Message, request: CassetteRequest): NamedPlace[] {
  const { all, needingNoSign, anySign } = sides()[message instanceof CassetteRequest ? 'request' : 'response'];
  const line = `${request.method} ${splitUri(request.uri).path}`;
  const body = textOf(message);
  return (anySign.test(body) ? all : needingNoSign).filter(
    (place) =>
      (place.part !== 'fields' || body !== '') &&
      passes(place.line, line) &&
      passes(place.body, body) &&
      (!place.requestBody || place.requestBody.test(textOf(request))),
  );
}

function placedValues(message: Message, request: CassetteRequest): ShapedValue[] {
  const read: Partial<Record<MessagePart, Candidate[]>> = {};
  const found = new Map<string, ShapedValue>();
  for (const place of placesIn(message, request)) {
    const { what, part, isOffered } = place;
    read[part] ??= READERS[part](message);
    for (const candidate of read[part]) {
      const { name, value } = candidate;
      if (found.has(value) || !fits(place, candidate)) continue;
      const hasName = (part === 'query' || part === 'headers' || part === 'fields') && name !== '';
      found.set(value, { what, value, isOffered, name: hasName ? name : undefined });
    }
  }
  return [...found.values()];
}

/** The values in a message that their shape or their surroundings show to be credentials. `request` led to it. */
export function recognisedValues(message: Message, request: CassetteRequest): ShapedValue[] {
  const shaped = shapedValues(message);
  const placed = placedValues(message, request).filter(
    ({ value }) => !shaped.some((other) => value.includes(other.value)),
  );
  return [...shaped, ...placed];
}
