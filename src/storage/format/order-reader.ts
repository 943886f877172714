// An interaction's place in the timeline, from a parsed document.
import { definedIn, type Follow, type Interaction, type Turns, type Wait } from '../../message/interaction';
import type { CassetteResponse } from '../../message/message';
import { readCount } from './conversation-reader';
import type { Place } from './unreadable';
import { type Fields, readFields, readFlag, readList, readMap, wrongValue } from './value-reader';

/** Format 2 kept a gRPC call's turns in this header of its response: `0 1 2 3`, or `0 1 2 3; pause=5`. */
const TURNS_HEADER = 'cassette-deck-turns';

function readWait(value: unknown, place: Place): Wait {
  const { before, steps, seconds } = readFields(value, place);
  return definedIn({
    before: readCount(before, [...place, 'before']),
    steps: readList(steps, [...place, 'steps'], readCount),
    seconds: readOptionalCount(seconds, [...place, 'seconds']),
  });
}

function readFollow(value: unknown, place: Place): Follow {
  const stored = readFields(value, place);
  const { before, after, patience, gap } = stored;
  if (typeof before !== 'string' || !/^(?:head|end|\d+)$/.test(before)) {
    throw wrongValue(before, [...place, 'before'], '"head", "end" or an index in quotes');
  }
  return definedIn({
    before,
    after: readList(after, [...place, 'after'], readCount),
    patience: readOptionalCount(patience, [...place, 'patience']),
    gap: readOptionalCount(gap, [...place, 'gap']),
    beatsTimer: readFlag(stored, 'beatsTimer', place) || undefined,
  });
}

function readTurns(value: unknown, place: Place): Turns {
  const { sent, pause } = readFields(value, place);
  return definedIn({
    sent: readList(sent, [...place, 'sent'], readCount),
    pause: readOptionalCount(pause, [...place, 'pause']),
  });
}

function readOptionalCount(value: unknown, place: Place): number | undefined {
  return value === undefined ? undefined : readCount(value, place);
}

function takeTurnsHeader({ headers }: CassetteResponse): Turns | undefined {
  const [sent, pause] = headers.get(TURNS_HEADER)?.split('; pause=') ?? [];
  if (sent === undefined) return undefined;
  headers.delete(TURNS_HEADER);
  return definedIn({ sent: sent.match(/\d+/g)?.map(Number) ?? [], pause: Number(pause) || undefined });
}

/** Gives `interaction` the place that `stored` has. */
export function readOrderInto(interaction: Interaction, stored: Fields, place: Place): void {
  const { steps, arrivals, waits, follows, turns } = stored;
  if (steps !== undefined) interaction.steps = readMap(steps, [...place, 'steps'], readCount);
  if (arrivals !== undefined) interaction.arrivals = readMap(arrivals, [...place, 'arrivals'], readCount);
  if (waits !== undefined) interaction.waits = readList(waits, [...place, 'waits'], readWait);
  if (follows !== undefined) interaction.follows = readList(follows, [...place, 'follows'], readFollow);
  const inHeader = interaction.response?.early ? takeTurnsHeader(interaction.response) : undefined;
  if (turns !== undefined) interaction.turns = readTurns(turns, [...place, 'turns']);
  else if (inHeader) interaction.turns = inHeader;
}
