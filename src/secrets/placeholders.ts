// Filling placeholders in, and keeping text that only looks like one from being filled.
import type { Interaction } from '../message/interaction';
import { withTrueLengths } from '../message/wire';
import type { Edit } from './bytes';
import { filler, onText, rewriteInteraction, spellValue } from './markers';
import type { SecretPolicy } from './policy';

const LITERAL = ':literal';
/** A marker, or text that spells one. The groups are its start, its name and its end. */
const SPELLED = /(<|%3C)([^<>%:]{1,200})(?::[a-z\d]+)*(>|%3E)/g;

function spelledIn(text: string, names: Set<string>): RegExpExecArray[] {
  return [...text.matchAll(SPELLED)].filter((match) => names.has(match[2]!));
}

/** Marks what real traffic has in a placeholder's spelling, such as the XML tag `<user>` for a placeholder named user. */
export function escapeLookalikes(interactions: Interaction[], { placeholders }: SecretPolicy): Interaction[] {
  const names = new Set([...placeholders].filter(([name, value]) => value !== `<${name}>`).map(([name]) => name));
  if (names.size === 0) return interactions;
  const rewriter = onText([...names], (text) =>
    spelledIn(text, names).map(({ 0: whole, 3: close, index }) => {
      const at = index + whole.length - close!.length;
      return { start: at, end: at, text: LITERAL };
    }),
  );
  return interactions.map((interaction) => {
    const escaped = rewriteInteraction(interaction, rewriter);
    return escaped === interaction ? interaction : withTrueLengths(escaped);
  });
}

const SHORTEST_SAFE = 4;

/** What may go wrong when saved interactions are replayed with other values for the placeholders, as whole sentences. */
export function placeholderProblems(saved: Interaction[], { placeholders }: SecretPolicy): string[] {
  return [...placeholders].flatMap(([name, value]) => {
    if (value.length < SHORTEST_SAFE)
      return `the value of <${name}> is so short that it is replaced in unrelated text too. Use a longer one, or leave it out.`;
    const isBare = ({ response }: Interaction): boolean =>
      ['":', '": '].some((before) => response?.body.includes(`${before}<${name}>`, 0, 'latin1'));
    return /^\d+$/.test(value) && saved.some(isBare)
      ? `<${name}> stands for a number in JSON, so any dummy value for it must be a number too.`
      : [];
  });
}

/** Other tools let a placeholder be any text, such as `__TOKEN__`, `{TOKEN}` or `<<TOKEN>>`. */
function ownSpelling(name: string): string | undefined {
  return name.startsWith('<') ? `<${name}>` : /^[^a-z\d].*[^a-z\d]$/i.test(name) ? name : undefined;
}

/** The interactions with their placeholders filled in. */
export function fillPlaceholders(
  interactions: Interaction[],
  { placeholders, placeholderNames: names }: SecretPolicy,
): Interaction[] {
  if (names.size === 0) return interactions;
  const bracketed = filler([...placeholders.keys()], (name) => placeholders.get(name));
  const rewriter = onText([...names, 'Basic '], (text, context) => {
    const edits: Edit[] = bracketed.text(text, context);
    for (const { 0: whole, 3: close, index } of text.includes(LITERAL) ? spelledIn(text, names) : []) {
      const end = index + whole.length - close!.length;
      if (text.endsWith(LITERAL, end)) edits.push({ start: end - LITERAL.length, end, text: '' });
    }
    for (const [name, value] of placeholders) {
      const spelling = ownSpelling(name);
      for (
        let at = spelling ? text.indexOf(spelling) : -1;
        at !== -1;
        at = text.indexOf(spelling!, at + spelling!.length)
      ) {
        if (text[at - 1] !== '<')
          edits.push({ start: at, end: at + spelling!.length, text: spellValue(value, '', context) });
      }
    }
    return edits
      .sort((a, b) => a.start - b.start)
      .filter((edit, index) => index === 0 || edit.start >= edits[index - 1]!.end);
  });
  return interactions.map((interaction) => rewriteInteraction(interaction, rewriter));
}
