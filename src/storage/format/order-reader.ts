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
import { type Fields, isObject } from '../../options/check';
import { readCount } from './conversation-reader';
import type { Place } from './unreadable';
import { readDelay, readFields, readList, readMap, readTrue, withKeys, wrongValue } from './value-reader';

/** Format 2 kept a gRPC call's turns in this header of its response: `0 1 2 3`, or `0 1 2 3; pause=5`. */
const TURNS_HEADER = 'cassette-deck-turns';

function readStep(value: unknown, place: Place): Step {
  const key = String(place.at(-1));
  if (!/^(?:request|listens|head|end|\d+)$/.test(key)) {
    throw wrongValue(key, place, '"request", "listens", "head", "end" or an index');
  }
  if (!isObject(value)) return { number: readCount(value, place) };
  const step: Step = { number: readCount(value.number, [...place, 'number']) };
  return withKeys(step, value, place, { pause: readDelay, gap: readDelay, beatsTimer: readTrue });
}

function readTimer(value: unknown, place: Place): FiredTimer {
  const stored = readFields(value, place);
  const timer: FiredTimer = { delay: readDelay(stored.delay, [...place, 'delay']) };
  return withKeys(timer, stored, place, { skip: readCount });
}

function readLateness(value: unknown, place: Place): Lateness {
  return withKeys<Lateness>({}, readFields(value, place), place, {
    timers: (timers, at) => readList(timers, at, readTimer),
    eject: readDelay,
  });
}

function readTurns(value: unknown, place: Place): Turns {
  const stored = readFields(value, place);
  const turns: Turns = { sent: readList(stored.sent, [...place, 'sent'], readCount) };
  return withKeys(turns, stored, place, { pause: readCount });
}

function takeTurnsHeader({ headers }: CassetteResponse): Turns | undefined {
  const [sent, pause] = headers.get(TURNS_HEADER)?.split('; pause=') ?? [];
  if (sent === undefined) return undefined;
  headers.delete(TURNS_HEADER);
  return definedIn({ sent: sent.match(/\d+/g)?.map(Number) ?? [], pause: Number(pause) || undefined });
}

export function readOrderInto(interaction: Interaction, stored: Fields, place: Place): void {
  const inHeader = interaction.response?.early && takeTurnsHeader(interaction.response);
  if (inHeader) interaction.turns = inHeader;
  withKeys(interaction, stored, place, {
    order: (order, at) => readMap(order, at, readStep),
    late: (late, at) => readMap(late, at, readLateness),
    turns: readTurns,
  });
}
