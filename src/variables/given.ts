// The stand-ins that replay has handed to clients. A client may keep one from test to test, so this is the process's.
import type { CassetteRequest } from '../message/message';
import { readTexts } from '../message/rewrite';
import type { Edit } from '../text/edits';
import { standsAlone, ValueSearch } from '../text/value-search';
import { basicEdits } from './basic-auth';
import { SHORTEST_UNIQUE } from './words';

const given = new ValueSearch();

/** Notes that a client has been given a stand-in. A short one would be seen in other requests by chance. */
export function noteStandIn(value: string): void {
  if (value.length >= SHORTEST_UNIQUE) given.add(value);
}

/** Whether any client may hold a stand-in. */
export function hasGivenStandIns(): boolean {
  return !given.isEmpty;
}

export function hasStandIn(text: string): boolean {
  return given.find(text).some((hit) => standsAlone(text, hit));
}

export function holdsStandIn(request: CassetteRequest): boolean {
  let isFound = false;
  const look = (text: string): Edit[] => {
    isFound ||= hasStandIn(text);
    return basicEdits(text, look);
  };
  readTexts(request, look);
  return isFound;
}
