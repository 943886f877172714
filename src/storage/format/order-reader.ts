// An interaction's place in the timeline, from a parsed document.
import {
  definedIn,
  type FiredTimer,
  type Interaction,
  type Lateness,
  type Step,
  type Turns,
} from '../../message/interaction';
import type { CassetteResponse } from '../../message/message';
import { isObject } from '../../options/check';
import { readCount } from './conversation-reader';
import type { Place } from './unreadable';
import {
  type Fields,
  readDelay,
  readFields,
  readFlag,
  readList,
  readMap,
  readOptional,
  wrongValue,
} from './value-reader';

/** Format 2 kept a gRPC call's turns in this header of its response: `0 1 2 3`, or `0 1 2 3; pause=5`. */
const TURNS_HEADER = 'cassette-deck-turns';

function readKey(key: unknown, place: Place): string {
  if (typeof key === 'string' && /^(?:request|listens|head|end|\d+)$/.test(key)) return key;
  throw wrongValue(key, place, '"request", "listens", "head", "end" or an index');
}

function readStep(value: unknown, place: Place): Step {
  readKey(place.at(-1), place);
  if (!isObject(value)) return { number: readCount(value, place) };
  return definedIn({
    number: readCount(value.number, [...place, 'number']),
    pause: readOptional(value, 'pause', place, readDelay),
    gap: readOptional(value, 'gap', place, readDelay),
    beatsTimer: readFlag(value, 'beatsTimer', place) || undefined,
  });
}

function readTimer(value: unknown, place: Place): FiredTimer {
  const stored = readFields(value, place);
  return definedIn({
    delay: readDelay(stored.delay, [...place, 'delay']),
    skip: readOptional(stored, 'skip', place, readCount),
  });
}

function readLateness(value: unknown, place: Place): Lateness {
  const stored = readFields(value, place);
  return definedIn({
    timers: readOptional(stored, 'timers', place, (timers, at) => readList(timers, at, readTimer)),
    eject: readOptional(stored, 'eject', place, readDelay),
  });
}

function readTurns(value: unknown, place: Place): Turns {
  const stored = readFields(value, place);
  return definedIn({
    sent: readList(stored.sent, [...place, 'sent'], readCount),
    pause: readOptional(stored, 'pause', place, readCount),
  });
}

function takeTurnsHeader({ headers }: CassetteResponse): Turns | undefined {
  const [sent, pause] = headers.get(TURNS_HEADER)?.split('; pause=') ?? [];
  if (sent === undefined) return undefined;
  headers.delete(TURNS_HEADER);
  return definedIn({ sent: sent.match(/\d+/g)?.map(Number) ?? [], pause: Number(pause) || undefined });
}

export function readOrderInto(interaction: Interaction, stored: Fields, place: Place): void {
  const { order, late, turns } = stored;
  if (order !== undefined) interaction.order = readMap(order, [...place, 'order'], readStep);
  if (late !== undefined) interaction.late = readMap(late, [...place, 'late'], readLateness);
  const inHeader = interaction.response?.early ? takeTurnsHeader(interaction.response) : undefined;
  if (turns !== undefined) interaction.turns = readTurns(turns, [...place, 'turns']);
  else if (inHeader) interaction.turns = inHeader;
}
