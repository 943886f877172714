// The one comparison of two requests. An index only finds sooner what this would find equal.
import type { Field } from '../message/body/field';
import type { RequestPart } from './left-out';
import type { NormalRequest } from './normal-request';
import { ALL_PARTS, byPath, type Counted, type Knowledge, ORDER_PATH } from './normal-request';

/** One field in which a recording and a live request differ. A side that lacks the field has `undefined`. */
export interface Difference {
  part: RequestPart;
  name: string;
  recorded?: Field;
  sent?: Field;
}

/** A recorded request, with what is known of it. */
export interface Recorded {
  readonly normal: NormalRequest;
  readonly knowledge?: Knowledge;
}

function isSame(a: Field | undefined, b: Field | undefined): boolean {
  return a?.value === b?.value && Boolean(a?.isBare) === Boolean(b?.isBare);
}

function compareByPath(part: RequestPart, recorded: Map<string, Field>, sent: Map<string, Field>): Difference[] {
  const found: Difference[] = [];
  let shared = 0;
  for (const [path, field] of recorded) {
    const other = sent.get(path);
    if (other) shared++;
    if (!isSame(field, other)) found.push({ part, name: field.name, recorded: field, sent: other });
  }
  for (const [path, field] of shared < sent.size ? sent : []) {
    if (!recorded.has(path)) found.push({ part, name: field.name, recorded: undefined, sent: field });
  }
  // Any element that comes or goes changes the order too.
  return found.length > 1 ? found.filter((each) => (each.recorded ?? each.sent)!.path !== ORDER_PATH) : found;
}

export function compareFields(part: RequestPart, recorded: Field[], sent: Field[]): Difference[] {
  return compareByPath(part, byPath(recorded), byPath(sent));
}

/** The fields in which a live request differs from a recorded one: all that count, or only those that must `match`. */
export function differences(
  { normal, knowledge }: Recorded,
  live: NormalRequest,
  weight: Counted = 'stale',
  parts = ALL_PARTS,
): Difference[] {
  return parts.flatMap((part) => {
    if (part === 'body' && (live.request.partial || knowledge?.lacksBody || normal.hasSameBytes(live))) return [];
    if (!live.rules.counts(part, weight)) return [];
    return compareByPath(part, normal.byPath(part, weight, knowledge), live.byPath(part, weight, knowledge));
  });
}

export function passesMatchers({ normal }: Recorded, live: NormalRequest): boolean {
  return live.rules.custom.every((matcher) => matcher(live.subject, normal.subject));
}

/** A different resource is further away than a different field of the same one. */
const DISTANCES: Record<RequestPart, number> = {
  method: 100,
  scheme: 50,
  host: 400,
  path: 200,
  query: 2,
  headers: 1,
  body: 1,
};
/** More differences than this in one part make it no further away. */
const MAX_COUNTED = 20;

/** From 0 for the same text to 1 for nothing in common at either end. */
function unlikeness(a = '', b = ''): number {
  const shorter = Math.min(a.length, b.length);
  let head = 0;
  while (head < shorter && a[head] === b[head]) head++;
  let tail = 0;
  while (tail < shorter - head && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  return 1 - (head + tail) / Math.max(a.length, b.length, 1);
}

function distanceOf(found: Difference[]): number {
  let distance = 0;
  for (const { part, recorded, sent } of found.slice(0, MAX_COUNTED)) {
    distance += DISTANCES[part] * (1 + unlikeness(recorded?.value, sent?.value));
  }
  return distance;
}

/** The candidate that differs least from a live request. Of equals, the first wins. */
export function nearest<T extends Recorded>(candidates: T[], live: NormalRequest, weight: Counted): T | undefined {
  if (candidates.length < 2) return candidates[0];
  let best: T | undefined;
  let shortest = Infinity;
  for (const candidate of candidates) {
    let distance = 0;
    for (const part of ALL_PARTS) {
      if (distance < shortest) distance += distanceOf(differences(candidate, live, weight, [part]));
    }
    if (distance >= shortest) continue;
    best = candidate;
    shortest = distance;
  }
  return best;
}
