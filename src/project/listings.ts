import { join } from '../platform/builtins';
import { existsSync, readdirSync } from '../platform/fs';
import { addTo, groupBy } from '../platform/groups';

/** A folder is listed anew once it has been asked about this often for each of its names, so the cost is constant. */
const ASKS_PER_NAME = 0.25;
/** A smaller folder is listed each time. */
const LARGE = 100;

interface Listing {
  byLowerCase: Map<string, string[]>;
  asksLeft: number;
}

const listings = new Map<string, Listing>();

/** The names in a folder, or none if it can't be read. */
export function listFolder(folder: string): string[] {
  try {
    return existsSync(folder) ? readdirSync(folder) : [];
  } catch {
    return [];
  }
}

function listAnew(folder: string): Listing {
  const names = listFolder(folder);
  const listing = { byLowerCase: groupBy(names, (name) => name.toLowerCase()), asksLeft: names.length * ASKS_PER_NAME };
  if (names.length >= LARGE) listings.set(folder, listing);
  else listings.delete(folder);
  return listing;
}

/** The names in a folder that differ from `name` in case at most. In a large one, another process's newest may be missed. */
export function caseVariantsIn(folder: string, name: string): string[] {
  const lower = name.toLowerCase();
  const listing = listings.get(folder);
  if (!listing || listing.asksLeft-- <= 0) return listAnew(folder).byLowerCase.get(lower) ?? [];
  // Whoever asks may be about to make it, so it counts from now on, if it is there.
  if (!listing.byLowerCase.get(lower)?.includes(name)) addTo(listing.byLowerCase, lower, name);
  const present = listing.byLowerCase.get(lower)!.filter((each) => existsSync(join(folder, each)));
  // Where the file system ignores case, every spelling seems to be there.
  return present.length > 1 ? (listAnew(folder).byLowerCase.get(lower) ?? []) : present;
}
