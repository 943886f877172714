// The ids that one cassette's replies give, and another's requests use, as a hook's record is used by its tests.
import type { Interaction } from '../../message/interaction';
import { type CassetteRequest, changed, EMPTY, type Message } from '../../message/message';
import { splitUri } from '../../message/uri';
import { isRead } from '../../order/writes';
import { dirname, join } from '../../platform/builtins';
import { listFolder } from '../../project/listings';
import { isMixed } from '../../secrets/find/value-looks';
import { openCassette } from '../../storage/load';
import type { Opened } from '../open';

const WORD = /[\w-]{6,}|(?<=[Ii][Dd]": ?"?|\/)\d+\b/g;
/** An id stands near the start of a reply or a request. */
const SEARCHED_BYTES = 16 * 1024;
/** A test rests on a hook of its own file, which has run lately. */
const MAX_KEPT = 200;

function idsIn(text: string): string[] {
  return (text.match(WORD) ?? []).filter(
    (word) => (/\d/.test(word) || isMixed(word)) && !/^\d{4}-\d\d-\d\d/.test(word),
  );
}

function textOf({ body }: Message): string {
  return body.toString('latin1', 0, SEARCHED_BYTES);
}

function idsSentIn(request: CassetteRequest): string[] {
  const { path, query } = splitUri(request.uri);
  return idsIn(`${path} ${query.replaceAll('=', '/')} ${textOf(request)}`);
}

/** The ids in the replies to writes, other than echoes of what the client had sent. */
export function idsGivenBy(interactions: Interaction[]): Set<string> {
  const [given, sent] = [new Set<string>(), new Set<string>()];
  for (const { request, response } of interactions) {
    for (const id of idsSentIn(request)) sent.add(id);
    if (!response || isRead(request)) continue;
    for (const id of idsIn(`${response.headers.get('location')} ${textOf(response)}`)) if (!sent.has(id)) given.add(id);
  }
  return given;
}

/** Whether a request holds one of `ids`. */
function usesAny(request: CassetteRequest, ids: Set<string>): boolean {
  return ids.size > 0 && idsSentIn(request).some((id) => ids.has(id));
}

const replayed = new Map<string, Interaction[]>();

/** Notes a cassette that has replayed in a process which may also record. */
export function noteReplayed({ path, interactions }: Opened): void {
  replayed.delete(path);
  // Only the start of each reply to a write is kept.
  const writes = interactions.filter(({ request, response }) => response && request.method !== 'GET').slice(0, 20);
  const starts = writes.map(({ request, response }) => ({
    request: changed(request, { body: EMPTY }),
    response: changed(response!, { body: Buffer.from(response!.body.subarray(0, 2048)), original: undefined }),
  }));
  if (starts.length > 0) replayed.set(path, starts);
  if (replayed.size > MAX_KEPT) replayed.delete(replayed.keys().next().value!);
}

/** The path of a replayed cassette that gave an id which one of these live requests used. */
export function replayedGiverOf(live: Interaction[]): string | undefined {
  return [...replayed].findLast(([, interactions]) => {
    const ids = idsGivenBy(interactions);
    return live.some(({ request }) => usesAny(request, ids));
  })?.[0];
}

/** The cassettes beside a renewed one whose requests still hold an id that it no longer gives. */
export function brokenBy(path: string, lostIds: string[]): string[] {
  const ids = new Set(lostIds);
  const others = listFolder(dirname(path))
    .filter((name) => name.endsWith('.json'))
    .map((name) => join(dirname(path), name));
  return others.filter((other) => {
    try {
      const interactions = other === path ? [] : (openCassette(other)?.interactions ?? []);
      const own = idsGivenBy(interactions);
      return interactions.some(({ request }) => usesAny(request, new Set([...ids].filter((id) => !own.has(id)))));
    } catch {
      // Its own test reports that it is damaged.
      return false;
    }
  });
}
