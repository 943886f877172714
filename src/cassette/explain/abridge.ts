// Two large bodies without what they have in common, so that explaining their difference is quick.
import { MAX_EXPLAINED_BYTES, MAX_PARSED_BYTES } from '../../limits';
import { jsonOfBody } from '../../message/body/fields';
import { restoreIntegers } from '../../message/body/parsers/json';
import { Content } from '../../message/body/content';
import { kindOfBody } from '../../message/body/read';
import { digest } from '../../message/digest';
import { type CassetteRequest, changed } from '../../message/message';

/** How many values that differ are kept. Any more are no noise, and fill no screen. */
const MAX_KEPT = 2000;
/** A sibling this short stays, since it may be the label that shows a value to be a secret. */
const MAX_LABEL = 100;

type Container = Record<string, unknown>;

function isContainer(value: unknown): value is Container {
  return typeof value === 'object' && value !== null;
}

function summary(data: Buffer | string): string {
  return `${Buffer.byteLength(data)} bytes of text with the hash ${digest(data)}`;
}

/** What only one side has, or what is too long to compare. */
function shortened(value: unknown): unknown {
  const text = isContainer(value) ? JSON.stringify(value) : value;
  return typeof text === 'string' && text.length > MAX_EXPLAINED_BYTES ? summary(text) : value;
}

class Abridger {
  private kept = 0;

  /** The two without their equal parts, or `undefined` if they are equal. A list becomes an object of its indexes. */
  apart(a: unknown, b: unknown): [unknown, unknown] | undefined {
    if (a === b || this.kept >= MAX_KEPT) return undefined;
    if (!isContainer(a) || !isContainer(b) || Array.isArray(a) !== Array.isArray(b)) {
      this.kept++;
      return [shortened(a), shortened(b)];
    }
    let entries: [key: string, pair: [unknown, unknown]][] | undefined;
    const compare = (key: string): void => {
      const pair = this.apart(a[key], b[key]);
      if (!pair) return;
      entries ??= [];
      entries.push([key, pair]);
    };
    for (const key in a) compare(key);
    for (const key in b) if (!Object.hasOwn(a, key)) compare(key);
    if (!entries) return undefined;
    const isLabel = ([, value]: [string, unknown]): boolean => typeof value === 'string' && value.length <= MAX_LABEL;
    const labels = (side: Container): [string, unknown][] =>
      Array.isArray(side) ? [] : Object.entries(side).filter(isLabel).slice(0, MAX_LABEL);
    const sideOf = (side: Container, index: 0 | 1): object =>
      Object.fromEntries([...labels(side), ...entries!.map(([key, pair]) => [key, pair[index]])]);
    return [sideOf(a, 0), sideOf(b, 1)];
  }
}

export function isLarge({ body }: CassetteRequest): boolean {
  return body.length > MAX_EXPLAINED_BYTES;
}

/** Whether it has so many fields that only its bytes can be compared in time. The files of a form are few. */
function hasManyFields(request: CassetteRequest): boolean {
  const name = kindOfBody(Content.of(request))?.name;
  return name !== undefined && !/multipart/i.test(name) && request.body.length > 8 * MAX_EXPLAINED_BYTES;
}

/** The two requests with small bodies that differ as theirs do. */
export function abridged(one: CassetteRequest, other: CassetteRequest): [CassetteRequest, CassetteRequest] {
  if (!isLarge(one) && !isLarge(other)) return [one, other];
  const withText = (request: CassetteRequest, text: string): CassetteRequest =>
    changed(request, { body: Buffer.from(text) });
  const [a, b] = [one, other].map((request) =>
    request.body.length > MAX_PARSED_BYTES ? undefined : jsonOfBody(request),
  );
  if (a && b) {
    const [first, second] = (new Abridger().apart(a.value, b.value) ?? [{}, {}]).map((value) =>
      restoreIntegers(JSON.stringify(value)),
    );
    return [withText(one, first!), withText(other, second!)];
  }
  if (!hasManyFields(one) && !hasManyFields(other)) return [one, other];
  return [withText(one, summary(one.body)), withText(other, summary(other.body))];
}
