// Which leaves of a body are slots: by their own names, their group's, or the label beside them in a name/value list.
import type { Group, Leaf } from '../../message/body/kind';
import { fromBytes } from '../../text/byte-strings';
import { applyEncodings, type Escape, undoEscapes } from '../../text/escapes';
import type { SecretNames } from './names';
import type { Slot } from './slot';

/** In a list of such pairs, the field that gives the name, and the one that gives the value. */
const LABEL = /(?:name|key|header|field|param|parameter|path|variable)\]?$/i;
const VALUE = /(?:^val|value|^values|^content|^string|^text)\]?$/i;
const MAX_LABEL = 100;
/** The word before a credential, such as `Bearer `, which is kept. */
const SCHEME = /^[a-z][\w-]{0,23}(?: |\+|%20)+(?=\S)/i;
/** What payment APIs call an authorization is a thing with an id. */
const ID = /^(?:[a-z]{2,8}_\w+|[\dA-Z-]+|[\da-f-]{36})$/;

const AUTHORIZATION = /(?:^|[-_.[])authorization\]?$/i;
/** How many names a judge keeps its verdict on. */
const MAX_JUDGED = 1000;

/** What a group has shown so far of a name and a value. They come in either order. */
interface Pair {
  label?: string;
  value?: Leaf;
}

/** A group, with the name under which all that it holds is secret, if there is one. */
interface Judged {
  group: Group;
  secretName: string | undefined;
}

/** A large body repeats a few names many times, so the verdicts on the first are kept in `known`. */
function verdictOn(name: string, known: Map<string, boolean>, judge: (name: string) => boolean): boolean {
  const earlier = known.get(name);
  if (earlier !== undefined) return earlier;
  const verdict = judge(name);
  if (known.size < MAX_JUDGED) known.set(name, verdict);
  return verdict;
}

function valueOf(text: string, { start, end, escape }: Leaf): string {
  return undoEscapes(text.slice(start, end), escape).text;
}

/** Writes text inside a value of this kind. Brackets stay readable wherever they can. */
export function escapeInside(text: string, escape: Escape | undefined): string {
  if (escape === 'json') return text.replace(/["\\]/g, '\\$&');
  if (escape === 'xml' || escape === 'event') return applyEncodings(text, [escape]);
  return escape ? text.replace(/["\\&]/g, encodeURIComponent) : text;
}

function slotOf(text: string, leaf: Leaf, kind: 'field' | 'query', name: string): Slot {
  const { isNumber, escape } = leaf;
  const scheme = /authorization$/i.test(name) ? (SCHEME.exec(text.slice(leaf.start, leaf.end))?.[0] ?? '') : '';
  const start = leaf.start + scheme.length;
  const encode = (replacement: string): string =>
    isNumber && !/^(?:\d+|<redacted:number-\d+>)$/.test(replacement)
      ? `"${replacement}"`
      : escapeInside(replacement, escape);
  const innerName = leaf.name === name ? undefined : leaf.name;
  return { kind, name, innerName, start, end: leaf.end, value: valueOf(text, { ...leaf, start }), isNumber, encode };
}

export class LeafJudge {
  private readonly pairs = new WeakMap<Group, Pair>();
  private readonly plainNames = new Map<string, boolean>();
  private readonly containerNames = new Map<string, boolean>();
  /** The latest group at each level. A large body has millions, so no other is kept. */
  private readonly judged: Judged[] = [];

  constructor(
    private readonly text: string,
    private readonly names: SecretNames,
    private readonly kind: 'field' | 'query',
  ) {}

  /** The slot that this leaf is, or that it shows an earlier one to be. */
  slotFor(given: Leaf): Slot | undefined {
    const leaf = given.alias ? { ...given, ...given.alias } : given;
    const { name, group } = leaf;
    const secretName = this.secretNameAround(group);
    if (secretName === undefined && verdictOn(name, this.plainNames, this.isPlain)) return undefined;
    const paired = group && secretName === undefined && this.completePair(leaf, group);
    if (paired) return paired;
    const own =
      secretName ??
      [name, ...(group && VALUE.test(name) ? [group.name] : [])].find((each) => this.isSecret(each, leaf));
    return own === undefined ? undefined : slotOf(this.text, leaf, this.kind, own);
  }

  /** The slot that a leaf is for its path. */
  slotAtPath(leaf: Leaf): Slot {
    return slotOf(this.text, leaf, this.kind, leaf.name);
  }

  /** The name of the outermost object or list around a leaf that is secret with all that it holds. */
  private secretNameAround(innermost: Group | undefined): string | undefined {
    const unjudged: Group[] = [];
    let group = innermost;
    for (; group?.level && this.judged[group.level]?.group !== group; group = group.outer) unjudged.push(group);
    let secretName = this.judged[group?.level ?? 0]?.secretName;
    for (const each of unjudged.reverse()) {
      secretName ??= verdictOn(each.name, this.containerNames, this.names.container) ? each.name : undefined;
      this.judged[each.level!] = { group: each, secretName };
    }
    return secretName;
  }

  /** Whether a name makes a slot of no leaf, wherever it stands. */
  private readonly isPlain = (name: string): boolean => {
    const mayBeSecret = this.names[this.kind](name) || this.isHeader(name) || AUTHORIZATION.test(name);
    return !mayBeSecret && !LABEL.test(name) && !VALUE.test(name);
  };

  private isSecret(name: string, leaf: Leaf): boolean {
    const { names } = this;
    if (names[this.kind](name) || (/headers$/i.test(leaf.group?.name ?? '') && this.isHeader(name))) return true;
    return AUTHORIZATION.test(name) && names.header('authorization') && !ID.test(valueOf(this.text, leaf));
  }

  private isHeader(name: string): boolean {
    return this.names.header(name) || (/^cookie$/i.test(name) && this.names.cookie(name));
  }

  private completePair(leaf: Leaf, group: Group): Slot | undefined {
    const isLabel = LABEL.test(leaf.name) && leaf.end - leaf.start <= MAX_LABEL;
    if (!isLabel && !VALUE.test(leaf.name)) return undefined;
    const pair = this.pairs.get(group) ?? {};
    this.pairs.set(group, pair);
    if (!isLabel) pair.value = leaf;
    else pair.label = fromBytes(valueOf(this.text, leaf)).replace(/^.*\/|^-+/, '');
    const { label, value } = pair;
    if (label === undefined || !value) return undefined;
    this.pairs.delete(group);
    const isSecret = this.isSecret(label, value) || (label.includes('-') && this.isHeader(label));
    return isSecret ? slotOf(this.text, value, this.kind, label) : undefined;
  }
}
