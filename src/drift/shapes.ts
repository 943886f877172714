// Compares values by their fields and types. All that stand at one path, such as a list's items, are judged together.
import { leadsTo } from '../message/body/field';
import { jsonInside } from '../message/body/parsers/json';
import { Siblings } from '../message/body/parsers/xml-tree';
import { isObject } from '../options/check';
import { addTo, groupBy } from '../platform/groups';
import { type Columns, dataKeysOf } from './data-keys';

// The items of a list or a stream may be of several kinds, which a field such as `type` tells apart.

/** A parsed object. */
export type Item = Record<string, unknown>;

/** Recorded and live objects that should have one shape. */
export type Comparable = [before: Item[], after: Item[]];

const TAGS = ['__typename', '@type', '$type', '_type', 'type', 'kind', 'object', 'event', 'op', 'resourceType'];

function keysOf(items: Item[]): Set<string> {
  return new Set(items.flatMap((item) => Object.keys(item)));
}

/** Where one kind has every field, the others may just lack optional ones. */
function haveOwnFields(kinds: Map<unknown, Item[]>, all: Item[]): boolean {
  const total = keysOf(all).size;
  return [...kinds.values()].every((items) => keysOf(items).size < total);
}

/** Sorts items into sets that can be compared. Of a kind that was not recorded, little is known. */
function comparableKinds(before: Item[], after: Item[], areEvents: boolean): Comparable[] {
  const all = [...before, ...after];
  const tag = TAGS.find(
    (key) => all.every((item) => typeof item[key] === 'string') && all.some((item) => item[key] !== all[0]![key]),
  );
  if (tag === undefined) return [[before, after]];
  const recorded = groupBy(before, (item) => item[tag]);
  const known = after.filter((item) => recorded.has(item[tag]));
  if (known.length === 0) return recorded.size > 1 ? [[before, after]] : [];
  if (!areEvents && !haveOwnFields(recorded, before)) return [[before, known]];
  return [...groupBy(known, (item) => item[tag])].map(([kind, items]) => [recorded.get(kind)!, items]);
}

function keysOnlyIn(items: Item[], others: Item[]): string[] {
  const known = keysOf(others);
  return [...keysOf(items)].filter((key) => !known.has(key));
}

/** The fields that one kind has lost and another has gained, which shows them to be optional. */
function wanderingKeys(kinds: Comparable[]): Set<string> {
  if (kinds.length < 2) return new Set();
  const lost = new Set(kinds.flatMap(([before, after]) => keysOnlyIn(before, after)));
  const gained = kinds.flatMap(([before, after]) => keysOnlyIn(after, before));
  return new Set(gained.filter((key) => lost.has(key)));
}

/** One way in which a reply has another shape than its recording. A side that lacks the field has `undefined`. */
export interface ShapeChange {
  /** Such as `users.*.name`, or `status`. */
  path: string;
  before?: string;
  after?: string;
}

/** Whether values stand alone, somewhere within a list or a map, or are the events of a stream. */
export type Setting = 'alone' | 'listed' | 'events';

const ANY = '*';

function typeOf(value: unknown): string {
  return Array.isArray(value) ? 'list' : typeof value;
}

function typesOf(values: unknown[]): string[] {
  return [...new Set(values.filter((value) => value !== null).map(typeOf))].sort();
}

function unwrapped(column: unknown[]): unknown[] {
  return column[0] instanceof Siblings ? column.flat() : column;
}

function formatTypes(values: unknown[]): string {
  if (values[0] instanceof Siblings) return 'element';
  return typesOf(values).join(' or ') || 'null';
}

function jsonInsideAll(values: unknown[]): unknown[] | undefined {
  const parsed: unknown[] = [];
  for (const text of values.filter((value) => typeof value === 'string')) {
    const json = jsonInside(text);
    if (!json) return undefined;
    parsed.push(json.value);
  }
  return parsed;
}

function repeats(column: unknown[]): boolean {
  return column.some((value) => value instanceof Siblings && value.length > 1);
}

function columnsOf(items: Item[]): Columns {
  const columns: Columns = new Map();
  for (const item of items) for (const key of Object.keys(item)) addTo(columns, key, item[key]);
  return columns;
}

/** Takes these keys out of `columns`, and gives their values. */
function take(columns: Columns, keys: Set<string>): unknown[] {
  const values = [...keys].flatMap((key) => unwrapped(columns.get(key) ?? []));
  for (const key of keys) columns.delete(key);
  return values;
}

class ShapeComparison {
  readonly changes = new Map<string, ShapeChange>();

  constructor(private readonly excused: string[][]) {}

  values(before: unknown[], after: unknown[], steps: string[], setting: Setting): void {
    const oldTypes = typesOf(before);
    const newTypes = typesOf(after);
    if (oldTypes.length === 0 || newTypes.length === 0) return;
    const common = oldTypes.filter((type) => newTypes.includes(type));
    if (common.length === 0) return this.note(steps, before, after);
    if (common.includes('string')) this.strings(before, after, steps, setting);
    if (common.includes('list')) {
      const itemsOf = (values: unknown[]): unknown[] => values.filter(Array.isArray).flat();
      this.values(itemsOf(before), itemsOf(after), [...steps, ANY], 'listed');
    }
    if (common.includes('object')) this.objects(before.filter(isObject), after.filter(isObject), steps, setting);
  }

  /** Where every string holds JSON text, that has a shape too. */
  private strings(before: unknown[], after: unknown[], steps: string[], setting: Setting): void {
    const recorded = jsonInsideAll(before);
    const live = recorded && jsonInsideAll(after);
    if (live) this.values(recorded, live, steps, setting);
  }

  private objects(before: Item[], after: Item[], steps: string[], setting: Setting): void {
    if (setting === 'alone') return this.fields(before, after, steps, setting);
    const kinds = comparableKinds(before, after, setting === 'events');
    const optional = wanderingKeys(kinds);
    for (const [recorded, live] of kinds) this.fields(recorded, live, steps, 'listed', optional);
  }

  /** A field is lost if every recorded object has it, and no live one does. */
  private fields(before: Item[], after: Item[], steps: string[], setting: Setting, optional?: Set<string>): void {
    const recorded = columnsOf(before);
    const live = columnsOf(after);
    const dataKeys = dataKeysOf(recorded, live);
    if (dataKeys.size > 0) this.values(take(recorded, dataKeys), take(live, dataKeys), [...steps, ANY], 'listed');
    const gained = [...live].filter(([key]) => !recorded.has(key));
    for (const [key, column] of recorded) {
      const liveColumn = live.get(key);
      const mayBeEmptyList = repeats(column) && gained.length === 0;
      const isRequired = column.length === before.length && !optional?.has(key);
      if (liveColumn) this.values(unwrapped(column), unwrapped(liveColumn), [...steps, key], setting);
      else if (isRequired && !mayBeEmptyList) this.note([...steps, key], column, undefined);
    }
    for (const [key, column] of gained) {
      if (column.length === after.length && !optional?.has(key)) this.note([...steps, key], undefined, column);
    }
  }

  private note(steps: string[], before: unknown[] | undefined, after: unknown[] | undefined): void {
    if (this.excused.some((path) => leadsTo(path, steps))) return;
    const change = {
      path: steps.join('.') || 'body',
      before: before && formatTypes(before),
      after: after && formatTypes(after),
    };
    this.changes.set(JSON.stringify(change), change);
  }
}

/** How live values differ in shape from recorded ones, apart from what lies at or under the `excused` paths. */
export function compareShapes(
  before: unknown[],
  after: unknown[],
  setting: Setting,
  excused: string[][],
): ShapeChange[] {
  const comparison = new ShapeComparison(excused);
  comparison.values(before, after, [], setting);
  return [...comparison.changes.values()];
}

/** Whether a change can break a client. A new field can't. */
export function isDrift({ before }: ShapeChange): boolean {
  return before !== undefined;
}
