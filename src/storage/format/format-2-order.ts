// Format 2 has no `order`. Its `steps` and `arrivals` name what happened, and its `waits` and `follows` list what each
// piece came after. This puts them all in one row.
import { answersOwnPost, eventSizes, isEventStream } from '../../message/events';
import { definedIn, type Interaction, isClientStep, type Step } from '../../message/interaction';
import type { Fields } from '../../options/check';
import { readCount } from './conversation-reader';
import type { Place } from './unreadable';
import { readFields, readList, readMap, readText, readTrue, withKeys } from './value-reader';

/** One key of one interaction. */
interface Node {
  owner: Interaction;
  key: string;
  step: Omit<Step, 'number'>;
  earlier: Node[];
  /** The index of the last request that it is known to come after. */
  time: number;
}

const RANKS: Record<string, number> = { request: -3, listens: -2, head: -1, end: Number.MAX_SAFE_INTEGER };

/** Each node after those that are earlier than it, and no sooner than that needs. A circle is cut. */
function inOrder(roots: Node[]): Node[] {
  const [seen, done] = [new Set<Node>(), new Set<Node>()];
  const stack = roots.toReversed();
  for (let node = stack.at(-1); node; node = stack.at(-1)) {
    if (seen.has(node)) done.add(stack.pop()!);
    else stack.push(...node.earlier.filter((each) => !seen.has(each)));
    seen.add(node);
  }
  return [...done];
}

function readLinks(stored: Fields, key: string, place: Place): [link: Fields, place: Place][] {
  return readList(stored[key] ?? [], [...place, key], (item, at) => [readFields(item, at), at]);
}

/** The piece that an entry of `waits` holds. In a reply with no events, that is all of it. */
function pieceAt(index: number, { messages, response }: Interaction): string {
  if (messages) return String(index);
  if (!response || !isEventStream(response)) return 'head';
  return index < eventSizes(response)!.length ? String(index) : 'end';
}

/** Gives `interactions` the order that the older keys of `stored` describe, if it has any. */
export function readFormat2Order(interactions: Interaction[], stored: Fields[]): void {
  if (!stored.some(({ waits, follows }) => waits ?? follows)) return;
  const byKey = interactions.map(() => new Map<string, Node>());
  const nodeAt = (index: number, key: string): Node => {
    const node = byKey[index]!.get(key) ?? { owner: interactions[index]!, key, step: {}, earlier: [], time: index };
    byKey[index]!.set(key, node);
    return node;
  };
  const named = new Map<number, () => Node>();
  for (const [index, fields] of stored.entries()) {
    for (const list of ['steps', 'arrivals']) {
      const numbers = readMap(fields[list] ?? {}, ['interactions', index, list], readCount);
      for (const [key, number] of Object.entries(numbers)) named.set(number, () => nodeAt(index, key));
    }
  }
  const link = (node: Node, numbers: unknown, place: Place, step: Node['step']): void => {
    node.earlier.push(...readList(numbers, place, readCount).flatMap((number) => named.get(number)?.() ?? []));
    Object.assign(node.step, definedIn(step));
  };
  for (const [index, fields] of stored.entries()) {
    const owner = interactions[index]!;
    for (const [follow, at] of readLinks(fields, 'follows', ['interactions', index])) {
      const { patience: pause, ...spacing } = withKeys<Node['step'] & { patience?: number }>({}, follow, at, {
        patience: readCount,
        gap: readCount,
        beatsTimer: readTrue,
      });
      link(nodeAt(index, readText(follow.before, [...at, 'before'])), follow.after, [...at, 'after'], {
        pause,
        ...spacing,
      });
    }
    for (const [wait, at] of answersOwnPost(owner) ? [] : readLinks(fields, 'waits', ['interactions', index])) {
      const seconds = readCount(wait.seconds ?? 0, [...at, 'seconds']);
      const node = nodeAt(index, pieceAt(readCount(wait.before, [...at, 'before']), owner));
      link(node, wait.steps, [...at, 'steps'], { pause: seconds > 0 ? (seconds + 1) * 1000 : undefined });
      // The listening starts before what it hears.
      for (const cause of node.earlier.filter((each) => isClientStep(each.owner, each.key))) {
        cause.earlier.push(nodeAt(index, 'listens'));
      }
    }
  }
  const rankOf = ({ key }: Node): number => RANKS[key] ?? Number(key);
  const nodes = byKey.flatMap((own) => {
    const row = [...own.values()].filter(({ key }) => key !== 'listens').sort((a, b) => rankOf(a) - rankOf(b));
    row.slice(1).forEach((node, at) => node.earlier.push(row[at]!));
    return row.filter(({ owner, key }) => !isClientStep(owner, key));
  });
  const sorted = inOrder(nodes);
  for (const node of sorted) node.time = Math.max(node.time, ...node.earlier.map(({ time }) => time));
  const pieces = new Set(nodes);
  const byTime = sorted.filter((node) => pieces.has(node)).sort((a, b) => a.time - b.time);
  for (const [at, { owner, key, step }] of inOrder(byTime).entries()) {
    owner.order ??= {};
    owner.order[key] = { number: at + 1, ...step };
  }
}
