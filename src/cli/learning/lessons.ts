// From what two learning runs saw to what each cassette is to note.
import { type Interaction, withParts } from '../../message/interaction';
import type { CassetteRequest } from '../../message/message';
import { changed } from '../../message/message';
import { groupBy } from '../../platform/groups';
import type { Sighting } from '../../project/trial';
import type { UsageEntry } from '../../project/usage';
import { withVarying } from '../../variables/words';

/** What a learning run showed. */
export interface Observed {
  /** By a cassette's path, and then by a key that is the same for the same word in the same place. */
  sightings: Map<string, Map<string, Sighting>>;
  /** The cassettes whose tests failed. */
  failed: Set<string>;
}

export interface Lessons {
  words: Sighting[];
  needsClock: boolean;
}

const DAY = 24 * 60 * 60 * 1000;

export function observedIn(entries: UsageEntry[]): Observed {
  const observed: Observed = { sightings: new Map(), failed: new Set() };
  for (const { path, event, sightings = [] } of entries) {
    if (event === 'failed') observed.failed.add(path);
    for (const sighting of sightings) {
      const own = observed.sightings.get(path) ?? new Map<string, Sighting>();
      observed.sightings.set(path, own.set(JSON.stringify([sighting.at, sighting.place, sighting.word]), sighting));
    }
  }
  return observed;
}

/** Code that may have changed since the recording must be seen to send two values. A date that is days off on the recording's clock was changed too. */
function isEdit(first: Sighting | undefined, second: Sighting): boolean {
  return !first || first.sent === second.sent || Math.abs(second.moved ?? 0) > DAY;
}

/**
 * What a cassette has learned from a run a year ahead, and a second one on its own clock. What differed only in the
 * first holds the date. With `mayBeEdited`, the code need not be that which recorded it.
 */
export function lessonsOf(path: string, ahead: Observed, onClock: Observed, mayBeEdited: boolean): Lessons {
  const [first, second] = [ahead, onClock].map(({ sightings }) => sightings.get(path) ?? new Map<string, Sighting>());
  const words = [...second!].flatMap(([key, sighting]) => {
    const earlier = first!.get(key);
    if (mayBeEdited && isEdit(earlier, sighting)) return [];
    return earlier && earlier.label.length < sighting.label.length ? earlier : sighting;
  });
  const holdsDate = [...first!.keys()].some((key) => !second!.has(key));
  return { words, needsClock: (ahead.failed.has(path) || holdsDate) && !onClock.failed.has(path) };
}

function taughtRequest(request: CassetteRequest, words: Sighting[] = []): CassetteRequest {
  const varies = words.reduce((all, each) => withVarying(all, each.place, each), request.varies);
  return words.length === 0 ? request : changed(request, { varies });
}

/** A cassette's interactions, with its lessons noted. */
export function taught(interactions: Interaction[], { words, needsClock }: Lessons): Interaction[] {
  const byPlace = groupBy(words, ({ at }) => at.join());
  const isMarked = interactions.some(({ clock }) => clock);
  return interactions.map((interaction, index) => {
    const messages = interaction.messages?.map((message, at) => {
      const content = taughtRequest(message.content as CassetteRequest, byPlace.get(`${index},${at}`));
      return content === message.content ? message : { ...message, content };
    });
    return withParts(interaction, {
      request: taughtRequest(interaction.request, byPlace.get(String(index))),
      ...(messages?.some((message, at) => message !== interaction.messages![at]) && { messages }),
      ...(index === 0 && needsClock && !isMarked && { clock: true }),
    });
  });
}
