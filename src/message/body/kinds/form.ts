import { fromBytes } from '../../../text/byte-strings';
import { formDecode, pairsOf } from '../../uri';
import { below, type Position, stepsOf, TOP } from '../field';
import type { DocumentKind, Group, Leaf } from '../kind';

const PAIR = /(?<=^|&)(?=[^&])([^&=]*)(?:=([^&]*))?/g;

/** `Tags.1.Key` and `Tags.1.Value` are of one group, as are `tags[0][key]` and `tags[0][value]`. */
function groupOf(name: string, groups: Map<string, Group>): Group | undefined {
  const lastStep = Math.max(name.lastIndexOf('.'), name.lastIndexOf('['));
  if (lastStep <= 0) return undefined;
  const prefix = name.slice(0, lastStep);
  const group = groups.get(prefix) ?? { name: prefix };
  groups.set(prefix, group);
  return group;
}

/** The `name=value` pairs of a form or a query. */
export function* pairLeaves(text: string): Generator<Leaf> {
  const groups = new Map<string, Group>();
  for (const { 0: pair, 1: escapedName, 2: value, index } of text.matchAll(PAIR)) {
    const name = formDecode(fromBytes(escapedName!));
    const end = index + pair.length;
    const position = (): Position => below(TOP, name, stepsOf(name));
    yield {
      name,
      position,
      start: end - (value?.length ?? 0),
      end,
      escape: 'form',
      encoding: 'url',
      group: groupOf(name, groups),
      isLiteral: value === undefined,
    };
  }
}

export const FORM_TYPE = 'application/x-www-form-urlencoded';

export const formKind: DocumentKind = {
  name: 'a form',
  knows: ({ mediaType }) => mediaType === FORM_TYPE,
  leaves: pairLeaves,
  isWellFormed: ({ text }) => text !== undefined,
  shape: (text) => (text.includes('=') ? { value: Object.fromEntries(pairsOf(text)) } : undefined),
};
