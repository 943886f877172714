// From the differences of a miss to options that have been seen to absorb them.
import type { Difference } from '../../../matching/differences';
import type { Interaction } from '../../../message/interaction';
import type { CassetteRequest, Message } from '../../../message/message';
import { isObject } from '../../../options/check';
import { types } from '../../../platform/builtins';
import { printable } from '../../../platform/notices';
import type { Cure } from '../../../scope/miss-error';
import { longestWord } from '../../../text/value-search';
import { Replacements } from '../../../variables/replacements';
import type { Settings } from '../../config/settings';
import { type Opened, withOtherSettings } from '../../open';
import { Player } from '../../replay/player';
import type { Recording } from '../../replay/recording';
import { type Suspicion, suspicionOf } from './noise';

/** How many differences, and earlier replies, are looked at to see who made a value up. */
const MAX_NAMED = 10;
/** So many differences are no noise, and would take long to judge. */
const MAX_DIFFERENCES = 5000;

export interface Advice {
  line: string;
  cure?: Cure;
  /** It has no options to try, but recording again would not last either. */
  comesFirst?: boolean;
}

function distinct<T>(items: readonly T[]): T[] {
  return [...new Map(items.map((item) => [String(item), item])).values()];
}

/** The cassette's own lists come first, since an option replaces the one beneath it. */
function joinedOptions(suspicions: Suspicion[], settings: Settings): Cure {
  const all = suspicions.map(({ options }) => options);
  const cure: Cure = Object.assign({}, ...all);
  if (cure.generated) cure.generated = distinct([settings, ...all].flatMap(({ generated = [] }) => generated));
  return cure;
}

/** A value as source code, in which text from a request can't end its string. */
export function asSource(value: unknown): string {
  if (typeof value === 'string') {
    return `'${printable(value.replace(/['\\]/g, '\\$&')).replace(/[\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`)}'`;
  }
  if (typeof value === 'function') return value.name || 'yourMatcher';
  if (Array.isArray(value)) return `[${value.map(asSource).join(', ')}]`;
  return isObject(value) && !types.isRegExp(value) ? `{ ${optionsAsSource(value)} }` : String(value);
}

function optionsAsSource(options: object): string {
  return Object.entries(options)
    .map(([name, value]) => `${name}: ${asSource(value)}`)
    .join(', ');
}

/** The recording, and before it those whose replies have one of its values: the client did not make those up. */
function bearingOn({ interaction, number }: Recording, found: Difference[], { interactions }: Opened): Interaction[] {
  const words = distinct(
    found.slice(0, MAX_NAMED).map(({ recorded, sent }) => {
      const same = new Set(sent!.value.match(/[a-z\d]+/gi));
      return longestWord((recorded!.value.match(/[a-z\d]+/gi) ?? []).filter((word) => !same.has(word)).join(' '));
    }),
  );
  const hasWord = (reply?: Message): boolean =>
    words.some((word) => reply?.body.includes(word) || reply?.headers.raw.some((item) => item.includes(word)));
  const givers = interactions
    .slice(0, number - 1)
    .filter(({ response, messages = [] }) => hasWord(response) || messages.some(({ content }) => hasWord(content)));
  return [...givers.slice(0, MAX_NAMED), interaction];
}

/** Whether the real matcher gives the recording for the request, under the options. */
function replays(live: CassetteRequest, interactions: Interaction[], opened: Opened, cure: Cure): boolean {
  const player = new Player(withOtherSettings(opened, { ...opened.settings, ...cure }, interactions));
  for (const earlier of player.recordings.slice(0, -1)) earlier.played = true;
  const choice = player.find(live);
  return choice !== undefined && choice.recording === player.recordings.at(-1) && !choice.isStale;
}

/** The narrowest options that make `live` replay `recording`, if all its differences look like noise. */
export function findCure(
  live: CassetteRequest,
  recording: Recording,
  found: Difference[],
  opened: Opened,
): Advice | undefined {
  if (found.length === 0 || found.length > MAX_DIFFERENCES) return undefined;
  const suspicions: Suspicion[] = [];
  for (const difference of found) {
    const suspicion = suspicionOf(difference, { settings: opened.settings, recording: recording.interaction });
    if (!suspicion) return undefined;
    suspicions.push(suspicion);
  }
  const cure = joinedOptions(suspicions, opened.settings);
  const dates = new Replacements();
  for (const [is, was] of suspicions.flatMap(({ sends = [] }) => sends)) dates.set(is, was);
  if (!replays(dates.inMessage(live), bearingOn(recording, found, opened), opened, cure)) return undefined;
  const reasons = distinct(suspicions.map(({ because }) => because));
  const because = reasons.length === 1 ? reasons[0] : 'If these change on every run,';
  return { line: `${because} add ${optionsAsSource(cure)}.`, cure };
}
