import { MAX_BODY_NESTING } from '../../../limits';
import { undoEscapes } from '../../../text/escapes';
import type { SecretNames } from '../names';
import type { BodyKind, Content, Finder, Slot } from '../slot';
import { formBody } from './form';
import { jsonBody, jsonSlots } from './json';
import { multipartBody } from './multipart';

/** The kinds of body in which secrets are found. The first that knows a body reads it. */
const BODY_KINDS: BodyKind[] = [multipartBody, jsonBody, formBody];

/** How much of a body shows its kind. */
const GLANCE = 256;

function escapeQuotes(text: string, escape: 'form' | 'json'): string {
  return text.replace(/["\\]/g, (char) => (escape === 'json' ? `\\${char}` : encodeURIComponent(char)));
}

/** Finds the slots of a body, and of the bodies inside it. */
export class BodyFinder implements Finder {
  readonly names: SecretNames;
  private readonly depth: number;

  constructor(names: SecretNames, depth = 0) {
    this.names = names;
    this.depth = depth;
  }

  inContent(content: Content): Slot[] {
    if (content.bytes.length === 0 || !this.names.fieldHint || this.depth > MAX_BODY_NESTING) return [];
    const start = content.bytes.toString('latin1', 0, GLANCE);
    const inner = new BodyFinder(this.names, this.depth + 1);
    for (const kind of BODY_KINDS) {
      const slots = kind.slots(content, start, inner);
      if (slots) return slots;
    }
    return [];
  }

  inValue(escaped: string, escape: 'form' | 'json'): Slot[] {
    if (!/^(?:[[{]|%[57]B)/i.test(escaped) || !this.names.fieldHint?.test(escaped)) return [];
    const { text, source } = undoEscapes(escaped, escape);
    return jsonSlots(text, this).map((slot) => ({
      ...slot,
      start: source(slot.start),
      end: source(slot.end),
      spell: (replacement) => escapeQuotes(slot.spell?.(replacement) ?? replacement, escape),
    }));
  }
}
