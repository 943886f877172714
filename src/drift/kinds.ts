// The items of a list or a stream may be of several kinds, which a field such as `type` tells apart.

/** A parsed object. */
export type Item = Record<string, unknown>;

/** Recorded and live objects that should have one shape. */
export type Comparable = [before: Item[], after: Item[]];

const TAGS = ['__typename', '@type', '$type', '_type', 'type', 'kind', 'object', 'event', 'op', 'resourceType'];

function byTag(items: Item[], tag: string): Map<unknown, Item[]> {
  const kinds = new Map<unknown, Item[]>();
  for (const item of items) {
    const kind = kinds.get(item[tag]) ?? [];
    kind.push(item);
    kinds.set(item[tag], kind);
  }
  return kinds;
}

function keysOf(items: Item[]): Set<string> {
  return new Set(items.flatMap((item) => Object.keys(item)));
}

/** Where one kind has every field, the others may just lack optional ones. */
function haveOwnFields(kinds: Map<unknown, Item[]>, all: Item[]): boolean {
  const total = keysOf(all).size;
  return [...kinds.values()].every((items) => keysOf(items).size < total);
}

/** Sorts items into sets that can be compared. Of a kind that was not recorded, little is known. */
export function comparableKinds(before: Item[], after: Item[], areEvents: boolean): Comparable[] {
  const all = [...before, ...after];
  const tag = TAGS.find(
    (key) => all.every((item) => typeof item[key] === 'string') && all.some((item) => item[key] !== all[0]![key]),
  );
  if (tag === undefined) return [[before, after]];
  const recorded = byTag(before, tag);
  const known = after.filter((item) => recorded.has(item[tag]));
  if (known.length === 0) return recorded.size > 1 ? [[before, after]] : [];
  if (!areEvents && !haveOwnFields(recorded, before)) return [[before, known]];
  return [...byTag(known, tag)].map(([kind, items]) => [recorded.get(kind)!, items]);
}

function keysOnlyIn(items: Item[], others: Item[]): string[] {
  const known = keysOf(others);
  return [...keysOf(items)].filter((key) => !known.has(key));
}

/** The fields that one kind has lost and another has gained, which shows them to be optional. */
export function wanderingKeys(kinds: Comparable[]): Set<string> {
  if (kinds.length < 2) return new Set();
  const lost = new Set(kinds.flatMap(([before, after]) => keysOnlyIn(before, after)));
  const gained = kinds.flatMap(([before, after]) => keysOnlyIn(after, before));
  return new Set(gained.filter((key) => lost.has(key)));
}
