/**
 * One step on the way to a field. A number tells repeats of a name apart, as of an XML element, and a path may leave
 * it out. An index of a JSON list is a string, as a key is.
 */
export type PathStep = string | number;

export interface Position {
  steps: PathStep[];
  /** As messages show it, and as `volatile` takes it. */
  name: string;
  /** The same only for the same place. Unlike a name, it tells an index from a key, and a key with dots from several. */
  path: string;
}

export const TOP: Position = { steps: [], name: '', path: '' };

/** The position of what has the name `key` within another. */
export function below({ steps, name, path }: Position, key: string, ownSteps: PathStep[] = [key]): Position {
  return {
    steps: steps.concat(ownSteps),
    name: name && key ? `${name}.${key}` : name || key,
    path: `${path}/${/[/[\\]/.test(key) ? key.replace(/[/[\\]/g, '\\$&') : key}`,
  };
}

export function itemOf(list: Position, index: number): Position {
  const item = below(list, String(index));
  item.path = `${list.path}[${index}]`;
  return item;
}

/** The position that is `inner` within a body, where that body stands at `outer`. */
export function within(outer: Position, inner: Position): Position {
  if (outer === TOP) return inner;
  return { ...below(outer, inner.name, inner.steps), path: outer.path + inner.path };
}

/** One value of a request or a body: a query parameter, a header, a leaf of JSON. */
export interface Field extends Position {
  value: string;
  /** It is shown without quotes, as a number in JSON is. */
  isBare?: boolean;
  /** Its order among other such fields has a meaning, as that of XML elements has. */
  isOrdered?: boolean;
}

export function namedField(name: string, value: string): Field {
  return { steps: [name], name, path: name, value };
}

/** The steps of `items.*.id` or `items[0][id]`. */
export function stepsOf(path: string): string[] {
  return path.split(/[.[\]]/).filter(Boolean);
}

/** Whether `path` leads to a field with these steps, or to something that holds it. */
export function leadsTo(path: string[], steps: PathStep[], pathAt = 0, stepsAt = 0): boolean {
  if (pathAt === path.length) return true;
  const step = steps[stepsAt];
  if (step === undefined) return false;
  const fits = path[pathAt] === '*' || path[pathAt] === String(step);
  if (fits && leadsTo(path, steps, pathAt + 1, stepsAt + 1)) return true;
  if (typeof step === 'number') return leadsTo(path, steps, pathAt, stepsAt + 1);
  if (!step.includes('.')) return false;
  // A key with dots, such as `http.status`, takes several steps of a path.
  const parts = step.split('.');
  const hasParts = parts.every((part, index) => path[pathAt + index] === part);
  return hasParts && leadsTo(path, steps, pathAt + parts.length, stepsAt + 1);
}

/** Orders things by a text. Those with the same text keep their order, which often has a meaning. */
export function sortedBy<T>(items: T[], textOf: (item: T) => string): T[] {
  if (items.length < 2) return items;
  const keyed = items.map((item) => ({ item, text: textOf(item) }));
  return keyed.sort((a, b) => Number(a.text > b.text) - Number(a.text < b.text)).map(({ item }) => item);
}

/** A field's value as a message shows it. */
export function formatValue({ value, isBare }: Field): string {
  return isBare ? value : JSON.stringify(value);
}
