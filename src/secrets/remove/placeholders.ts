// What saving with placeholders needs beside the sweep that puts their markers in.
import { mapFlattened } from '../../message/conversation';
import type { Interaction } from '../../message/interaction';
import { onText, rewriteInteraction } from '../../message/rewrite';
import { withTrueLengths } from '../../message/wire';
import { closingBrackets, LITERAL } from '../../variables/markers';
import type { SecretPolicy } from '../policy';

const SHORTEST_SAFE = 4;

/** Marks real traffic that looks like a placeholder's marker, such as the XML tag `<user>` for a placeholder named user. */
export function escapeLookalikes(interactions: Interaction[], { placeholders }: SecretPolicy): Interaction[] {
  const names = new Set([...placeholders.keys()].filter((name) => placeholders.get(name) !== `<${name}>`));
  if (names.size === 0) return interactions;
  const rewriter = onText([...names], (text) =>
    closingBrackets(text, names).map((at) => ({ start: at, end: at, text: LITERAL })),
  );
  const escape = (interaction: Interaction): Interaction => {
    const escaped = rewriteInteraction(interaction, rewriter);
    return escaped === interaction ? interaction : withTrueLengths(escaped);
  };
  return mapFlattened(interactions, (flat) => flat.map(escape));
}

function standsUnquoted(name: string, { response }: Interaction): boolean {
  return ['":', '": '].some((before) => response?.body.includes(`${before}<${name}>`, 0, 'latin1'));
}

/** What may go wrong when saved interactions are replayed with other values for the placeholders, as sentences. */
export function* placeholderProblems(saved: Interaction[], { placeholders }: SecretPolicy): Generator<string> {
  for (const [name, value] of placeholders) {
    if (value.length < SHORTEST_SAFE) {
      yield (
        `the value of <${name}> is so short that it is replaced in unrelated text too. ` +
        'Use a longer one, or leave it out.'
      );
    } else if (/^\d+$/.test(value) && saved.some((interaction) => standsUnquoted(name, interaction))) {
      yield `<${name}> stands for a number in JSON, so any dummy value for it must be a number too.`;
    }
  }
}
