import { MAX_BODY_NESTING } from '../../limits';
import { Content } from '../../message/body/content';
import type { DocumentKind, Leaf } from '../../message/body/kind';
import { pairLeaves } from '../../message/body/kinds/form';
import { boundaryOf } from '../../message/body/parsers/multipart';
import { kindOfBody } from '../../message/body/read';
import { BodyValue, type Visitor, walk } from '../../message/body/walk';
import { shifted } from '../../text/edits';
import { graphqlText } from './in-text/graphql';
import { headSlots, httpMessageText } from './in-text/http-message';
import { BINARY, proseText } from './in-text/prose';
import { settingsText } from './in-text/settings';
import { escapeInside, LeafJudge } from './leaves';
import type { SecretNames } from './names';
import { type Finder, type Slot, type TextSyntax, textWithNames } from './slot';

/** Text that looks like a form, whatever its type says. */
const formText: TextSyntax = {
  slots(content, finder) {
    if (!/^[\w.%[\]-]+=/.test(content.start)) return undefined;
    const text = textWithNames(content, finder.names);
    return finder.inLeaves(text, pairLeaves(text));
  },
};

/** The syntaxes in which secrets are found in a body that is plain text. The first that knows a text reads it. */
const SYNTAXES: TextSyntax[] = [graphqlText, httpMessageText, settingsText, formText, proseText];

/** A shorter value has no room for a name and a secret. */
const SHORTEST_NESTED = 6;

/** A slot that was found in what a value holds, placed in the whole body. */
function placed(slot: Slot, value: BodyValue): Slot {
  const escapes = value.chain.map(({ escape }) => escape);
  const encode = (replacement: string): string =>
    escapes.reduce(escapeInside, slot.encode?.(replacement) ?? replacement);
  return { ...slot, start: value.sourceOf(slot.start), end: value.sourceOf(slot.end), encode };
}

export class BodyFinder implements Finder {
  constructor(
    readonly names: SecretNames,
    private readonly nesting = 0,
  ) {}

  inContent(content: Content): Slot[] {
    return content.start === '' ? [] : this.inValues([content]);
  }

  inLeaves(text: string, leaves: Iterable<Leaf>, kind: 'field' | 'query' = 'field'): Slot[] {
    return this.inValues(leaves, new BodyValue(new Content(text)), kind);
  }

  private inValues(sources: Iterable<Content | Leaf>, holder?: BodyValue, kind: 'field' | 'query' = 'field'): Slot[] {
    const slots: Slot[] = [];
    const judges = new WeakMap<BodyValue, LeafJudge>();
    const add = (found: Slot[], within: BodyValue): undefined => {
      for (const slot of found) slots.push(placed(slot, within));
    };
    const visit: Visitor = (value) => {
      const { leaf, piece, outer } = value;
      if (leaf?.isLiteral || piece?.decoded) return undefined;
      if (leaf) {
        const { byteString } = outer!.content;
        if (!judges.has(outer!)) {
          judges.set(outer!, new LeafJudge(byteString, this.names, outer!.outer ? 'field' : kind));
        }
        const judge = judges.get(outer!)!;
        const isAtPath = kind === 'field' && this.names.atPath?.(value.position.steps);
        const slot = isAtPath ? judge.slotAtPath(leaf) : judge.slotFor(leaf);
        if (slot) add([slot], outer!);
      } else if (piece?.headStart !== undefined) {
        const { name, start, end, headStart } = piece;
        const head = outer!.content.slice(headStart, start).byteString;
        add(
          headSlots(head, this.below(value)).map((slot) => shifted(slot, headStart)),
          outer!,
        );
        if (this.names.field(name)) return add([{ kind: 'field', name, start, end, value: value.bytes }], outer!);
      }
      if (!this.mayHoldSlots(value)) return undefined;
      return value.inner((document) => hasLeaves(document, value.content)) ?? add(this.inText(value), value);
    };
    for (const source of sources) walk(source, visit, holder);
    return slots;
  }

  /** A body with parts is always looked into, since a part's name may be secret though the rest shows no sign. */
  private mayHoldSlots(value: BodyValue): boolean {
    const { leaf } = value;
    const { hint } = this.names;
    if (!hint || this.nesting + value.nesting > MAX_BODY_NESTING) return false;
    if (leaf) return leaf.end - leaf.start >= SHORTEST_NESTED && hint.test(value.bytes);
    return boundaryOf(value.content.type) !== undefined || (!isBinary(value.content) && hint.test(value.bytes));
  }

  private inText(value: BodyValue): Slot[] {
    for (const syntax of SYNTAXES) {
      const slots = syntax.slots(value.content, this.below(value));
      if (slots) return slots;
    }
    return [];
  }

  private below({ nesting }: BodyValue): BodyFinder {
    return new BodyFinder(this.names, this.nesting + nesting + 1);
  }
}

/** A `Link` header starts as XML does, and has none. */
function hasLeaves(document: DocumentKind, { byteString }: Content): boolean {
  for (const leaf of document.leaves(byteString)) if (!leaf.isLiteral) return true;
  return false;
}

/** An image or an archive, which is too large to search for nothing. */
function isBinary(content: Content): boolean {
  return content.length > 4096 && BINARY.test(content.start) && !kindOfBody(content);
}
