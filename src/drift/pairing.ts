// Pairs the interactions of two runs, by keys that ask less and less of them. Each pass is linear.
import { NormalRequest } from '../matching/normal-request';
import type { MatchRules } from '../matching/rules';
import { formatValue } from '../message/body/field';
import { digest } from '../message/digest';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { addTo } from '../platform/groups';
import { looksLikeData } from './data-keys';

type KeyOf = (interaction: Interaction) => string;
/** Whether interactions with one key are paired, given how many each side has. */
type Accepts = (before: number, after: number) => boolean;

/** A longer key is kept as its hash. */
const MAX_KEY = 1000;
/** Fields that name what is asked of an endpoint that does many things. */
const OPERATION_FIELDS = new Set(['operationName', 'method', 'Action']);
const GRAPHQL_START = /^\s*(?:query|mutation|subscription)\s+\w+|^\s*(?:query|mutation|subscription)?\s*\{\s*\w+/;

const always: Accepts = () => true;
const asMany: Accepts = (before, after) => before === after;
const onlyOne: Accepts = (before, after) => before === 1 && after === 1;

function shortened(key: string): string {
  return key.length > MAX_KEY ? digest(key) : key;
}

function grouped(
  interactions: Iterable<Interaction>,
  keysOf: (each: Interaction) => string[],
): Map<string, Interaction[]> {
  const groups = new Map<string, Interaction[]>();
  for (const interaction of interactions) {
    for (const key of keysOf(interaction)) addTo(groups, shortened(key), interaction);
  }
  return groups;
}

function exactRequest({ request: { method, uri, body } }: Interaction): string {
  return `${method} ${uri} ${body.toString('latin1')}`;
}

function exactReply({ response }: Interaction): string {
  return response ? `${response.status} ${digest(response.body)}` : '';
}

function operationOf(normal: NormalRequest): string {
  const { request } = normal;
  const named = normal.fields('body').flatMap(({ name, value }) => {
    if (name === 'query') return GRAPHQL_START.exec(value)?.[0] ?? [];
    return OPERATION_FIELDS.has(name) ? value : [];
  });
  return [request.headers.get('x-amz-target'), request.headers.get('soapaction'), ...named].join();
}

/** The method and the path, with a star for each id. */
function routeOf({ method, uri }: CassetteRequest, isId: (segment: string) => boolean): string {
  const segments = splitUri(uri).path.split('/');
  return `${method} ${segments.map((segment) => (isId(segment) ? '*' : segment)).join('/')}`;
}

function isLongId(segment: string): boolean {
  return segment.length >= 8 && looksLikeData(segment);
}

function mayBeId(segment: string): boolean {
  return /[\d<]/.test(segment) && !/^v\d/.test(segment);
}

class Pairing {
  readonly partners = new Map<Interaction, Interaction>();
  private readonly before: Set<Interaction>;
  private readonly after: Set<Interaction>;

  constructor(before: Interaction[], after: Interaction[]) {
    this.before = new Set(before);
    this.after = new Set(after);
  }

  /** Pairs, in their order, those that are left and have the same key. */
  by(keyOf: KeyOf, accepts: Accepts): void {
    if (this.isDone) return;
    const olds = grouped(this.before, (each) => [keyOf(each)]);
    for (const [key, news] of grouped(this.after, (each) => [keyOf(each)])) {
      const alike = olds.get(key);
      if (!alike || !accepts(alike.length, news.length)) continue;
      news.slice(0, alike.length).forEach((each, at) => this.join(alike[at]!, each));
    }
  }

  /** The same, but the first path on a route goes with the first, and so on, however often each was polled. */
  byResource(routeOf: KeyOf): void {
    const keys = new Map<Interaction, string>();
    for (const side of [this.before, this.after]) {
      for (const [route, all] of grouped(side, (each) => [routeOf(each)])) {
        const byPath = grouped(all, ({ request }) => [splitUri(request.uri).path]);
        [...byPath.values()].forEach((polls, at) => polls.forEach((each) => keys.set(each, `${route} ${at}`)));
      }
    }
    this.by((each) => keys.get(each)!, always);
  }

  /** Pairs each with the one that shares the most keys with it which no other has. */
  byRareKeys(keysOf: (interaction: Interaction) => string[]): void {
    if (this.isDone) return;
    const olds = grouped(this.before, keysOf);
    const votes = new Map<Interaction, Map<Interaction, number>>();
    for (const [key, news] of grouped(this.after, keysOf)) {
      const alike = olds.get(key);
      if (!alike || !onlyOne(alike.length, news.length)) continue;
      const tally = votes.get(news[0]!) ?? new Map<Interaction, number>();
      tally.set(alike[0]!, (tally.get(alike[0]!) ?? 0) + 1);
      votes.set(news[0]!, tally);
    }
    for (const [each, tally] of votes) {
      const [best] = [...tally].filter(([old]) => this.before.has(old)).sort((a, b) => b[1] - a[1]);
      if (best) this.join(best[0], each);
    }
  }

  private get isDone(): boolean {
    return this.before.size === 0 || this.after.size === 0;
  }

  private join(old: Interaction, each: Interaction): void {
    this.partners.set(each, old);
    this.before.delete(old);
    this.after.delete(each);
  }
}

/**
 * For each of `after`, its counterpart in `before`, if it has one. With `byRoute`, any two requests to one route are
 * counterparts, which is enough to compare shapes.
 */
export function pairInteractions(
  before: Interaction[],
  after: Interaction[],
  rules: MatchRules,
  byRoute: boolean,
): Map<Interaction, Interaction> {
  const normals = new Map([...before, ...after].map((each) => [each, new NormalRequest(each.request, rules)]));
  const normalOf = (interaction: Interaction): NormalRequest => normals.get(interaction)!;
  const meaning: KeyOf = (each) => `${normalOf(each).lineKey} ${normalOf(each).bodyKey}`;
  const operation: KeyOf = (each) => `${normalOf(each).lineKey} ${operationOf(normalOf(each))}`;
  const route: KeyOf = (each) =>
    `${routeOf(each.request, byRoute ? mayBeId : isLongId)} ${operationOf(normalOf(each))}`;
  const values = (interaction: Interaction): string[] => {
    const start = operation(interaction);
    return normalOf(interaction)
      .fields('body')
      .map((field) => `${start} ${field.name} ${formatValue(field)}`);
  };
  const pairing = new Pairing(before, after);
  // The order of the replies to one request counts, since replay keeps it.
  pairing.by(exactRequest, asMany);
  pairing.by((each) => `${meaning(each)} ${exactReply(each)}`, always);
  pairing.by(meaning, always);
  pairing.byRareKeys(values);
  pairing.by((each) => `${operation(each)} ${exactReply(each)}`, onlyOne);
  pairing.by(operation, always);
  const hostAndRoute: KeyOf = (each) => `${splitUri(each.request.uri).host} ${route(each)}`;
  if (byRoute) pairing.byResource(hostAndRoute);
  else pairing.by(hostAndRoute, onlyOne);
  // A server on a random port has another host in each run.
  pairing.by(({ request }) => `${request.method} ${request.uri.replace(/:\d+(?=\/)/, '')}`, always);
  return pairing.partners;
}
