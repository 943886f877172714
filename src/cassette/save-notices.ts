// What a user should know about a recording before committing it.
import { failedStep } from '../message/failure';
import type { Interaction } from '../message/interaction';
import { splitUri } from '../message/uri';
import { echoedSlots } from '../secrets/find/short-echoes';
import { describeFixes, type Suspect, suspectsIn, withoutKept } from '../secrets/find/suspects';
import { placeholderProblems } from '../secrets/remove/placeholders';
import { displayPath } from '../storage/names';
import type { Opened } from './open';

/** One run's part of a save. */
export interface Saved {
  /** The interactions before their secrets were removed. */
  fresh: Interaction[];
  /** The same, as in the file. */
  added: Interaction[];
  /** The slots of values that replay gives a stand-in for. */
  standIns: string[];
}

function listOnce(items: string[]): string {
  return [...new Set(items)].join(', ');
}

function describeSlots(slots: string[]): string {
  return listOnce(slots.map((slot) => slot.replace(':', ' ')));
}

function suspicion(label: string, suspects: Suspect[]): string {
  return `${label} may hold a secret: ${listOnce(suspects.map(({ what }) => what))}. ${describeFixes(suspects)}`;
}

/** The notices for a save, as whole sentences. */
export function* saveNotices(
  { path, policy, settings: { redact = true } }: Opened,
  { fresh, added, standIns }: Saved,
): Generator<string> {
  const label = displayPath(path);
  if (standIns.length > 0) {
    yield `${label}: what was removed from ${describeSlots(standIns)} also stood in a response. Replay gives a stable stand-in there.`;
  }

  const unreached = added.flatMap(({ request, error }) =>
    error && failedStep(error) ? `${splitUri(request.uri).host} (${error.code ?? error.message})` : [],
  );
  if (unreached.length > 0) {
    yield `${label} records a failure to connect to ${listOnce(unreached)}, and will replay it. If that is not what the test is for, record again with CASSETTE_MODE=all.`;
  }

  const echoed = added.flatMap((interaction, index) => echoedSlots(fresh[index]!, interaction, policy));
  if (echoed.length > 0) {
    yield suspicion(label, [
      {
        what: `a response repeats the value of ${describeSlots(echoed)}, which is too short to be removed there by default`,
      },
    ]);
  }

  for (const problem of placeholderProblems(added, policy)) yield `${label}: ${problem}`;

  const suspects = redact ? withoutKept(added.flatMap(suspectsIn), redact === true ? {} : redact) : [];
  if (suspects.length > 0) yield suspicion(label, suspects);
}
