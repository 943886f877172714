import type { CassetteRequest } from '../message/message';
import type { Fields } from './body';
import type { MatchRules, Part } from './rules';

/** One field in which a recording and a live request differ. A side that lacks the field has `undefined`. */
export interface Difference {
  part: Part;
  field: string;
  recorded?: string;
  sent?: string;
}

function byName(fields: Fields): Map<string, string> {
  const values = new Map<string, string>();
  for (const [name, value] of fields) values.set(name, values.has(name) ? `${values.get(name)}, ${value}` : value);
  return values;
}

function partsToCompare(rules: MatchRules, live: CassetteRequest, recorded: CassetteRequest): Part[] {
  return rules.parts.filter((part) => part !== 'body' || !(live.partial || recorded.partial));
}

function compare(part: Part, recorded: Map<string, string>, sent: Map<string, string>): Difference[] {
  return [...new Set([...recorded.keys(), ...sent.keys()])]
    .filter((field) => recorded.get(field) !== sent.get(field))
    .map((field) => ({ part, field, recorded: recorded.get(field), sent: sent.get(field) }));
}

/** Every field in which the two differ, among the parts that must agree. */
export function differences(rules: MatchRules, live: CassetteRequest, recorded: CassetteRequest): Difference[] {
  return partsToCompare(rules, live, recorded).flatMap((part) =>
    compare(part, byName(rules.fields(part, recorded)), byName(rules.fields(part, live))),
  );
}

/** A different resource is further away than a different field of the same one. */
const WEIGHTS: Record<Part, number> = { host: 400, path: 200, method: 100, scheme: 50, query: 2, headers: 1, body: 1 };

/** From 0 for the same text to 1 for nothing in common at either end. */
function unlikeness(a = '', b = ''): number {
  const shorter = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shorter && a[head] === b[head]) head++;
  while (tail < shorter - head && a[a.length - 1 - tail] === b[b.length - 1 - tail]) tail++;
  return 1 - (head + tail) / Math.max(a.length, b.length, 1);
}

/** The candidate that differs least from `live`. Of equals, the first wins. */
export function nearest<T extends { subject: CassetteRequest }>(
  rules: MatchRules,
  live: CassetteRequest,
  candidates: T[],
): T | undefined {
  const sent = new Map(rules.parts.map((part) => [part, byName(rules.fields(part, live))]));
  let best: { candidate: T; distance: number } | undefined;
  for (const candidate of candidates) {
    let distance = 0;
    for (const part of partsToCompare(rules, live, candidate.subject)) {
      if (best && distance >= best.distance) break;
      const found = compare(part, byName(rules.fields(part, candidate.subject)), sent.get(part)!);
      distance +=
        WEIGHTS[part] * found.slice(0, 20).reduce((sum, { recorded, sent }) => sum + 1 + unlikeness(recorded, sent), 0);
    }
    if (!best || distance < best.distance) best = { candidate, distance };
  }
  return best?.candidate;
}
