import type { Difference } from '../matching/differences';
import type { CassetteResponse } from '../message/message';
import { NAMED_KINDS } from './kinds';
import { outermostValues } from './short-fields';

/** A shorter value stands in any response by chance. */
const SHORTEST_ECHO = 6;

function kindsThatExplain({ recorded, sent }: Difference): string[] | undefined {
  let before = recorded?.value;
  let after = sent?.value;
  if (before === undefined || after === undefined) return undefined;
  const kinds: string[] = [];
  for (const [kind, pattern] of Object.entries(NAMED_KINDS)) {
    if (String(before.match(pattern)) !== String(after.match(pattern))) kinds.push(kind);
    before = before.replace(pattern, '');
    after = after.replace(pattern, '');
  }
  return before === after && kinds.length > 0 ? kinds : undefined;
}

/** The place of a value that the response repeats, which `volatile` would leave as it was recorded. */
function echoedPlace({ part, name, recorded, sent }: Difference, response?: CassetteResponse): string[] | undefined {
  if (!recorded || !sent || !response || name === '') return undefined;
  const { value, steps } = recorded;
  // Prose that comes back is no id, and nor is a short value unless its name says so.
  const isId = /^\S*\d\S*$/.test(value) && (value.length >= SHORTEST_ECHO || /(id|seq|nonce)$/i.test(name));
  const isInOwnField = (): boolean =>
    outermostValues(response.body, new Set([String(steps.at(-1))])).some((field) => field.value === value);
  if (!isId || !(value.length < SHORTEST_ECHO ? isInOwnField() : response.body.includes(value))) return undefined;
  return [`${part === 'headers' ? 'header' : part}:${name}`];
}

/** The entries of `generated` that would explain all the differences, or `undefined` if some would remain. */
export function suggestGenerated(found: Difference[], response: CassetteResponse | undefined): string[] | undefined {
  const entries = found.map((difference) => kindsThatExplain(difference) ?? echoedPlace(difference, response));
  if (found.length === 0 || entries.includes(undefined)) return undefined;
  return [...new Set(entries.flat() as string[])];
}
