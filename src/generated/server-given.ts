import { eventSizes } from '../message/events';
import type { CassetteResponse } from '../message/message';
import { readTexts } from '../message/rewrite';
import { fromBytes, toBytes } from '../text/byte-strings';
import { ValueSearch } from '../text/value-search';
import { type GeneratedValues, nameInId, shortId } from './finder';
import { outermostValues } from './short-fields';

/** A recorded request's generated values, and its response. */
export interface Exchanged {
  values: GeneratedValues;
  response?: CassetteResponse;
}

/** A stream may have repeated what a later request said. */
function isOverBeforeNext(response: CassetteResponse): boolean {
  return !response.open && eventSizes(response) === undefined;
}

/** The ids of the values that stood in a response before they stood in any request. The client did not make them up. */
export function givenByServer(recorded: Exchanged[]): Set<string> {
  const all = recorded.flatMap(({ values }) => [...values.values()]);
  const search = new ValueSearch(all.filter(({ kind }) => kind !== 'short').map(({ value }) => toBytes(value)));
  const shortNames = new Set(all.filter(({ kind }) => kind === 'short').map(({ id }) => nameInId(id)));
  const sent = new Set<string>();
  const given = new Set<string>();
  const note = (id: string): void => {
    if (!sent.has(id)) given.add(id);
  };
  for (const { values, response } of recorded) {
    for (const { id } of values.values()) sent.add(id);
    if (!response || !isOverBeforeNext(response)) continue;
    readTexts(response, (text) => search.find(text).forEach(({ value }) => note(fromBytes(value))));
    for (const { name, value } of outermostValues(response.body, shortNames)) note(shortId(name, value));
  }
  return given;
}
