// Compares values by their fields and types. All that stand at one path, such as a list's items, are judged together.
import { leadsTo } from '../message/body/field';
import { jsonInside } from '../message/body/parsers/json';
import { Siblings } from '../message/body/parsers/xml-tree';
import { type Columns, dataKeysOf, isRecord } from './data-keys';
import { comparableKinds, type Item, wanderingKeys } from './kinds';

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

function spellTypes(values: unknown[]): string {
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
  for (const item of items) {
    for (const key of Object.keys(item)) {
      const column = columns.get(key);
      if (column) column.push(item[key]);
      else columns.set(key, [item[key]]);
    }
  }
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
    if (common.includes('object')) this.objects(before.filter(isRecord), after.filter(isRecord), steps, setting);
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
      before: before && spellTypes(before),
      after: after && spellTypes(after),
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
