import type { RequestPart } from '../../matching/left-out';
import type { NormalRequest } from '../../matching/normal-request';
import type { Mask } from '../../matching/rules';
import { type Field, leadsTo, stepsOf } from '../../message/body/field';
import { isMessage } from '../../message/socket-message';
import { editText, inOrder, shifted } from '../../text/edits';
import { standsAlone, ValueSearch } from '../../text/value-search';
import { SHORTEST_UNIQUE } from '../words';
import { type Generated, leadOf, NAMED_KINDS, timeOf, unitOf } from './kinds';

/** A time that is further than this from both runs, such as a birthday, was not read off the clock. */
const CLOCK_RANGE = 400 * 24 * 60 * 60 * 1000;

/**
 * How a generated value behaves.
 * - `unique`: it stands for one thing, wherever it stands.
 * - `short`: it stands for one thing, in fields of one name. A code of letters and digits also does so anywhere in its
 *   own request's reply.
 * - `time`: two readings of a clock may be equal in one run, and not in the next.
 */
export type ValueKind = 'unique' | 'short' | 'time';

/** One value of a request that the client may have made up. */
export interface GeneratedValue {
  /** The same for values that stand for the same thing. A short value's has the name of its field. */
  id: string;
  value: string;
  kind: ValueKind;
  /** The last step of its field's name. */
  name: string;
  /** Only a value of the same form can take its place: a number or a text, and a time's unit. */
  form: string;
  part: RequestPart;
  field: Field;
  /** The start of the word that it stands in, as `test-` before a time. */
  lead: string;
}

export type GeneratedValues = Map<string, GeneratedValue>;

/** A field whose generated values are hidden. */
interface MaskedField extends Field {
  hidden?: GeneratedValue[];
}

interface Span {
  start: number;
  end: number;
  kind: ValueKind;
}

/** The id of a short value in a field whose last step is `name`. */
export function shortId(name: string, value: string): string {
  return `${name}\0${value}`;
}

export function nameInId(id: string): string {
  return id.slice(0, id.indexOf('\0'));
}

export function valueInId(id: string): string {
  return id.slice(id.indexOf('\0') + 1);
}

const WHOLE_TIME = new RegExp(`^(?:${NAMED_KINDS.timestamp.source})$`);
const PARTS = ['host', 'path', 'query', 'headers', 'body'] as const;

function kindOfWhole(value: string): ValueKind {
  if (WHOLE_TIME.test(value)) return 'time';
  return value.length < SHORTEST_UNIQUE ? 'short' : 'unique';
}

function placesIn(entries: readonly Generated[], prefix: string): string[] {
  const places = entries.filter((entry) => typeof entry === 'string' && entry.startsWith(prefix)) as string[];
  return places.map((place) => place.slice(prefix.length));
}

function patternOf(entry: Generated): RegExp | undefined {
  if (typeof entry === 'string') return NAMED_KINDS[entry as keyof typeof NAMED_KINDS];
  return new RegExp(entry.source, `${entry.flags.replace(/[gy]/g, '')}g`);
}

function hide(text: string, spans: Span[]): string {
  return editText(
    text,
    spans.map(({ start, end, kind }) => ({
      start,
      end,
      text: kind === 'time' ? `<generated ${unitOf(text.slice(start, end))}>` : '<generated>',
    })),
  );
}

/** Finds the values that the `generated` option describes, and hides them from matching. */
export class GeneratedFinder implements Mask {
  private readonly patterns: RegExp[];
  private readonly bodyPaths: string[][];
  private readonly queryNames: Set<string>;
  private readonly headerNames: Set<string>;
  /** The long values that have been seen at a place, which count wherever else they stand. */
  private readonly seen = new ValueSearch();

  /** `runTimes` are when the cassette was recorded, and now. */
  constructor(
    entries: readonly Generated[],
    private readonly runTimes: number[],
  ) {
    this.patterns = entries.flatMap((entry) => patternOf(entry) ?? []);
    this.bodyPaths = placesIn(entries, 'body:').map(stepsOf);
    this.queryNames = new Set(placesIn(entries, 'query:'));
    this.headerNames = new Set(placesIn(entries, 'header:').map((name) => name.toLowerCase()));
  }

  /** Whether a time is within `range` of a run. */
  isNearRun(timestamp: string, range: number): boolean {
    const time = timeOf(timestamp);
    return this.runTimes.some((runTime) => Math.abs(time - runTime) <= range);
  }

  /** Whether a time is more than `slack` before every run. */
  isBeforeRuns(timestamp: string, slack: number): boolean {
    return this.runTimes.every((runTime) => timeOf(timestamp) < runTime - slack);
  }

  field(part: RequestPart, field: Field): MaskedField {
    const [inName, inValue] = [this.spansIn(field.name), this.spansInField(part, field)];
    if (inName.length === 0 && inValue.length === 0) return field;
    const { steps, isBare, isOrdered } = field;
    const path = inName.length === 0 ? field.path : hide(field.path, this.spansIn(field.path));
    const hidden: GeneratedValue[] = [];
    const masked = {
      steps,
      name: hide(field.name, inName),
      path,
      value: hide(field.value, inValue),
      isBare,
      isOrdered,
      hidden,
    };
    const name = String(steps.findLast((step) => typeof step === 'string') ?? '');
    const add = (text: string, { start, end, kind }: Span): void => {
      const value = text.slice(start, end);
      const id = kind === 'short' ? shortId(name, value) : value;
      const form = `${isBare ? 'number' : 'text'} ${kind === 'time' ? unitOf(value) : ''}`;
      hidden.push({ id, value, kind, name, form, part, field: masked, lead: leadOf(text, start) });
    };
    for (const span of inName) add(field.name, span);
    for (const span of inValue) add(field.value, span);
    return masked;
  }

  /** Notes the long values at the named places of a request. Do this before any key is made of it. */
  learn(normal: NormalRequest, withBody = true): void {
    const places = {
      query: this.queryNames.size,
      headers: this.headerNames.size,
      body: withBody && this.bodyPaths.length,
    };
    for (const part of ['query', 'headers', 'body'] as const) {
      if (!places[part]) continue;
      for (const field of normal.rules.fieldsOf(part, part === 'body' ? normal.subject : normal.head, true)) {
        if (this.isPlace(part, field) && kindOfWhole(field.value) === 'unique') this.seen.add(field.value);
      }
    }
  }

  /** The values of a request whose rules have this mask, each by its field and its number there. */
  valuesOf(normal: NormalRequest, withBody: boolean): GeneratedValues {
    const values: GeneratedValues = new Map();
    const counts = new Map<string, number>();
    for (const part of isMessage(normal.request) ? (['body'] as const) : PARTS) {
      if (part === 'body' && !withBody) continue;
      // A header that does not count may still be echoed.
      const fields: MaskedField[] =
        part === 'headers'
          ? normal.rules.fieldsOf(part, normal.head, true).map((field) => this.field(part, field))
          : normal.fields(part);
      for (const { name, hidden } of fields) {
        for (const value of hidden ?? []) {
          const place = `${part} ${name}`;
          const count = counts.get(place) ?? 0;
          counts.set(place, count + 1);
          values.set(`${place} ${count}`, value);
        }
      }
    }
    return values;
  }

  private isPlace(part: RequestPart, { name, steps }: Field): boolean {
    if (part === 'query') return this.queryNames.has(name);
    if (part === 'headers') return this.headerNames.has(name);
    return part === 'body' && this.bodyPaths.some((path) => leadsTo(path, steps));
  }

  private spansInField(part: RequestPart, field: Field): Span[] {
    const { value } = field;
    if (this.isPlace(part, field)) return [{ start: 0, end: value.length, kind: kindOfWhole(value) }];
    if (part === 'method' || part === 'scheme') return [];
    // A bucket's name may be the first label of a host. An address or a port is none.
    if (part === 'host') return this.spansIn(/^[^.:[]*[a-z][^.:]*(?=\.)/.exec(value)?.[0] ?? '');
    if (part !== 'path') return this.spansIn(value);
    // A pattern with ^ and $ is meant for one segment.
    return [...value.matchAll(/[^/]+/g)].flatMap(({ 0: segment, index }) =>
      this.spansIn(segment).map((span) => shifted(span, index)),
    );
  }

  private spansIn(text: string): Span[] {
    const spans: Span[] = [];
    if (text === '') return spans;
    for (const pattern of this.patterns) {
      pattern.lastIndex = 0;
      for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
        const { 0: value, index } = match;
        if (value === '') pattern.lastIndex += text.codePointAt(index)! > 0xffff ? 2 : 1;
        else if (pattern !== NAMED_KINDS.timestamp || this.isNearRun(value, CLOCK_RANGE)) {
          spans.push({ start: index, end: index + value.length, kind: kindOfWhole(value) });
        }
      }
    }
    for (const hit of this.seen.find(text)) {
      if (hit.encodings.length === 0 && standsAlone(text, hit)) {
        spans.push({ start: hit.start, end: hit.end, kind: 'unique' });
      }
    }
    return spans.length < 2 ? spans : inOrder(spans.sort((a, b) => b.end - a.end));
  }
}
