// A short secret is removed from its slot only. Where the server repeats one, the user is told.
import type { Interaction } from '../message/interaction';
import { SWEPT_LENGTH } from './conceal';
import { isMarker } from './markers';
import type { SecretPolicy } from './policy';
import { SecretSearch } from './search';
import { slotValues } from './slots';

/** Anything shorter stands in most responses by chance. */
const SHORTEST = 6;
/** Short cookies are mostly settings, and a user name is meant to be shown. */
const HARMLESS = /^cookie:|\/user$/;
const SEARCHED_BYTES = 1024 * 1024;

/** The slots of `sent` whose short value still stands in the response of `saved`, which is `sent` as it was saved. */
export function echoedSlots(sent: Interaction, { response }: Interaction, { inRequests }: SecretPolicy): string[] {
  if (!inRequests || !response) return [];
  const short = [...slotValues(sent.request, inRequests)].filter(
    ([slot, value]) =>
      value.length >= SHORTEST && value.length < SWEPT_LENGTH && !HARMLESS.test(slot) && !isMarker(value),
  );
  if (short.length === 0) return [];
  const text = `${response.headers.raw.filter((_, at) => at % 2).join('\n')}\n${response.body.toString('latin1', 0, SEARCHED_BYTES)}`;
  const found = new Set(new SecretSearch(short.map(([, value]) => value)).find(text).map(({ value }) => value));
  return short.filter(([, value]) => found.has(value)).map(([slot]) => slot);
}
