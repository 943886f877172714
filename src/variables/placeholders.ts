import { mapFlattened } from '../message/conversation';
import type { Interaction } from '../message/interaction';
import { type Context, onText, rewriteInteraction } from '../message/rewrite';
import { type Edit, inOrder } from '../text/edits';
import { closingBrackets, LITERAL, valueEdit } from './markers';
import type { SecretPolicy } from '../secrets/policy';
import { markerFiller } from './fill';

/** Other tools let a placeholder be any text, such as `__TOKEN__`, `{TOKEN}` or `<<TOKEN>>`. */
function literalMarker(name: string): string | undefined {
  if (name.startsWith('<')) return `<${name}>`;
  return /^[^a-z\d].*[^a-z\d]$/i.test(name) ? name : undefined;
}

function fillLiteralMarkers(text: string, context: Context, placeholders: Map<string, string>): Edit[] {
  const edits: Edit[] = [];
  for (const [name, value] of placeholders) {
    const marker = literalMarker(name);
    if (!marker) continue;
    for (let at = text.indexOf(marker); at !== -1; at = text.indexOf(marker, at + marker.length)) {
      const isInBrackets = text[at - 1] === '<';
      if (!isInBrackets) edits.push(valueEdit({ start: at, end: at + marker.length }, value, '', context));
    }
  }
  return edits;
}

function unescapeLookalikes(text: string, names: Set<string>): Edit[] {
  if (!text.includes(LITERAL)) return [];
  return closingBrackets(text, names)
    .filter((end) => text.endsWith(LITERAL, end))
    .map((end) => ({ start: end - LITERAL.length, end, text: '' }));
}

export function fillPlaceholders(interactions: Interaction[], policy: SecretPolicy): Interaction[] {
  const { placeholders, placeholderNames } = policy;
  if (placeholderNames.size === 0) return interactions;
  const bracketed = markerFiller([...placeholders.keys()], (name) => placeholders.get(name));
  const rewriter = onText([...placeholderNames, 'Basic '], (text, context) =>
    inOrder([
      ...bracketed.text(text, context),
      ...unescapeLookalikes(text, placeholderNames),
      ...fillLiteralMarkers(text, context, placeholders),
    ]),
  );
  return mapFlattened(interactions, (flat) => flat.map((interaction) => rewriteInteraction(interaction, rewriter)));
}
