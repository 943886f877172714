// What a recording does not know of its request: it was written by hand, came from another tool, or a hook edited it.
import type { Field } from '../message/body/field';
import { definedIn } from '../message/interaction';
import { REDACTED, withoutDigests } from '../variables/markers';
import { differences } from './differences';
import { namedIn, type RequestPart, type Volatile } from './left-out';
import type { NormalRequest } from './normal-request';
import { type Knowledge, type View } from './normal-request';

/** Among a request's `unknown` headers, this stands for every header that the request does not list. */
export const UNLISTED = '*';

const KNOWS_ALL: Knowledge = { id: '', lacksBody: false };

/** The fields of the query and the headers whose values were removed without a trace. */
function blankedIn(recorded: NormalRequest): string[] {
  const { uri, headers: given } = recorded.head;
  if (!uri.includes('<') && !given.raw.some((text) => text.includes('<'))) return [];
  const isNamed = ({ name }: Field): boolean => recorded.rules.weightOf('headers', name) === 'match';
  const headers = recorded
    .fields('headers')
    .filter((field) => field.value.includes(REDACTED) && (field.value === REDACTED || isNamed(field)));
  const query = recorded.fields('query').filter(({ value }) => value === REDACTED);
  return [...query.map(({ name }) => `query ${name}`), ...headers.map(({ name }) => `headers ${name}`)];
}

/** What is known of a recorded request. One that `wasRecorded` has a time, which one that is written by hand lacks. */
export function knowledgeOf(recorded: NormalRequest, wasRecorded: boolean): Knowledge {
  const { request, rules } = recorded;
  const { unknown = {}, partial = false, headers, body } = request;
  const hasHeaders = headers.raw.length > 0;
  const listsAll = wasRecorded && hasHeaders && !unknown.headers?.includes(UNLISTED);
  const listed = listsAll ? undefined : recorded.fields('headers').map(({ name }) => name);
  // Where the body must match, a hand-written request without one has none.
  const isSilentOnBody = !wasRecorded && !hasHeaders && body.length === 0 && !rules.parts.includes('body');
  const lacksBody = partial || isSilentOnBody || Boolean(unknown.body?.includes(''));
  const blanked = blankedIn(recorded);
  if (listsAll && !lacksBody && !request.unknown && blanked.length === 0) return KNOWS_ALL;

  const isUnknown = namedIn(unknown);
  const view: View = (part, field) => {
    const isUnlisted = part === 'headers' && listed?.includes(field.name) === false;
    if (isUnknown(part, field) || (isUnlisted && rules.weightOf(part, field.name) !== 'match')) return undefined;
    if (!blanked.includes(`${part} ${field.name}`)) return field;
    return { ...field, value: field.value.includes('<redacted') ? withoutDigests(field.value) : REDACTED };
  };
  return { id: JSON.stringify([unknown, listed?.sort(), lacksBody, blanked.sort()]), lacksBody, view };
}

/** What is left of a request that is seen through both. */
export function throughBoth(first: Knowledge, second: Knowledge | undefined): Knowledge {
  if (!second || first === KNOWS_ALL) return second ?? first;
  const view: View = (part, field) => {
    const seen = first.view!(part, field);
    return seen && second.view!(part, seen);
  };
  return { id: first.id + second.id, lacksBody: first.lacksBody || second.lacksBody, view };
}

/** More fields than this that a hook has edited make the whole body unknown. */
const MAX_LISTED = 20;

/** What a request no longer tells, once a hook has made `edited` of it. */
export function unknownAfterEdit(sent: NormalRequest, edited: NormalRequest): Volatile | undefined {
  const found = differences({ normal: sent }, edited);
  const namesIn = (wanted: RequestPart): string[] | undefined => {
    const own = found.filter(({ part }) => part === wanted);
    const names = new Set(
      own.map(({ name }) => (wanted === 'body' ? name.replace(/(?<=^|\.)\d+(?=\.|$)/g, '*') : name)),
    );
    if (wanted === 'body' && (names.size > MAX_LISTED || names.has(''))) return [''];
    return names.size > 0 ? [...names] : undefined;
  };
  const unknown = definedIn({ query: namesIn('query'), headers: namesIn('headers'), body: namesIn('body') });
  return Object.keys(unknown).length > 0 ? unknown : undefined;
}
