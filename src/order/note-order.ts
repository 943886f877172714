// From when everything happened in a run to the keys by which replay keeps that order.
import { comesInPieces, isEventStream } from '../message/events';
import { isGrpc } from '../message/grpc';
import type { Follow, Interaction } from '../message/interaction';
import { changed } from '../message/message';
import type { Moment } from '../scope/moments';
import { numbersOf } from './links';

/** A piece waits for this many causes at most, the latest, so that many streams at once cost no more than a few. */
const MAX_CAUSES = 16;
const MAX_LOOKED_AT = 256;
/** A request that is sent this long after anything else happened was sent by a timer, and not at once. */
const TIMER_SILENCE = 20;
/** Patience is noted in steps of this, and up to the second limit. */
const PATIENCE_STEP = 100;
const MAX_PATIENCE = 3000;
/** A reply that came twice this long after another leaves the client this long to decode and use the first. */
const GAPS = [150, 25];
/** A timer of no delay that is pending this many turns of the event loop after a piece was not set on that piece. */
const MAX_LOOPS_BEFORE_TIMER = 8;

/** An interaction of this run, with when its request was sent and when each of its pieces passed. */
export interface Timed {
  interaction: Interaction;
  start: Moment;
  pieces: Map<string, Moment>;
  /** As `Exchange.sentAt`. */
  sentAt: readonly Moment[];
  /** It was replayed, and has its causes and its turns already. */
  wasReplayed?: boolean;
}

/** A request, a message or a piece. */
interface Happening extends Moment {
  owner: Timed;
  key: string;
  isFromServer: boolean;
}

function happeningsOf(owner: Timed): Happening[] {
  const { messages } = owner.interaction;
  const pieces = [...owner.pieces].map(([key, moment]) => ({
    ...moment,
    owner,
    key,
    isFromServer: messages?.[Number(key)]?.from !== 'client',
  }));
  return [{ ...owner.start, owner, key: 'request', isFromServer: false }, ...pieces];
}

function resourceOf({ request }: Interaction): string {
  return request.uri.replace(/\?.*/s, '');
}

/** What may be the cause of an interaction's pieces, or `undefined` if its own request is the only one. */
function causesFor(waiter: Timed): ((step: Happening) => boolean) | undefined {
  const { request, response, messages } = waiter.interaction;
  if (!response) return undefined;
  if (messages || isEventStream(response)) return (step) => step.owner !== waiter;
  // A long poll is a GET that is answered because of what is written to its resource meanwhile.
  if (request.method !== 'GET') return undefined;
  const isWritten = ({ owner, key }: Happening): boolean =>
    key !== 'request' || owner.interaction.request.method !== 'GET';
  return (step) => isWritten(step) && resourceOf(step.owner.interaction) === resourceOf(waiter.interaction);
}

/** The pieces that `waits` can name, each by its `before`. */
function piecesWithCauses({ interaction: { response, messages }, pieces }: Timed): [before: number, Moment][] {
  if (!messages && !isEventStream(response!)) return [[0, pieces.get('head')!]];
  if (!messages && !comesInPieces(response!)) return [];
  const inTurn = [...pieces]
    .filter(([key]) => key !== 'head')
    .map(([, moment], index): [number, Moment] => [index, moment]);
  return inTurn.filter(([index]) => messages?.[index]?.from !== 'client');
}

/** How many of some moments, which are in order, are no later than `turn`. */
function countUpTo(moments: readonly Moment[], turn: number): number {
  let low = 0;
  let high = moments.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (moments[middle]!.turn <= turn) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The last step of each other interaction between two moments. */
function stepsBetween(
  steps: Happening[],
  from: Moment,
  to: Moment,
  isCause: (step: Happening) => boolean,
): Happening[] {
  const end = countUpTo(steps, to.turn);
  const found = new Map<Timed, Happening>();
  for (let at = end - 1; at >= Math.max(end - MAX_LOOKED_AT, 0) && found.size < MAX_CAUSES; at--) {
    const step = steps[at]!;
    if (step.turn <= from.turn) break;
    if (!found.has(step.owner) && isCause(step)) found.set(step.owner, step);
  }
  return [...found.values()].reverse();
}

/** A reply to a gRPC client that was long silent counts as early, so that in replay the same silence is not a miss. */
function noteTurns({ interaction, start, pieces, sentAt }: Timed): void {
  const { request, response } = interaction;
  if (!response || !isGrpc(request.headers)) return;
  const moments = [start, ...sentAt, ...(request.partial ? [...pieces.values()].slice(-1) : [])];
  const longest = moments.reduce(
    (most, { time }, index) => Math.max(most, time - (moments[index - 1]?.time ?? time)),
    0,
  );
  const pause = Math.floor(longest / 1000);
  if (!response.early && pause === 0) return;
  interaction.response = changed(response, { early: true });
  interaction.turns = {
    sent: [...pieces.values()].map(({ turn }) => countUpTo(sentAt, turn)),
    ...(pause > 0 && { pause }),
  };
}

type Spacing = Pick<Follow, 'gap' | 'beatsTimer'>;

/** Whether a piece came ahead of a timer that the client may have set on the one before. A stall does not change that. */
function beatsTimer(earlier: Happening, later: Happening): boolean {
  // Over HTTP/2, the earlier piece needs turns of the event loop to reach its client.
  if (!later.hasZeroTimer || earlier.owner.interaction.response?.httpVersion === '2') return false;
  return (later.loopCount ?? Infinity) - (earlier.loopCount ?? 0) <= MAX_LOOPS_BEFORE_TIMER;
}

/** How much time the client is to have between two pieces, where that is more or less than usual. */
function spacingBetween(earlier: Happening, later: Happening): Spacing {
  if (beatsTimer(earlier, later)) return { beatsTimer: true };
  const interval = /^\d/.test(earlier.key) ? 0 : later.time - earlier.time;
  const gap = GAPS.find((each) => interval >= 2 * each);
  return gap ? { gap } : {};
}

class OrderNotes {
  private readonly all: Happening[];
  private readonly clientSteps: Happening[];
  private lastNumber: number;

  constructor(run: Timed[], saved: Interaction[]) {
    this.all = run.flatMap(happeningsOf).sort((a, b) => a.turn - b.turn);
    this.clientSteps = this.all.filter(({ isFromServer }) => !isFromServer);
    this.lastNumber = saved.flatMap(numbersOf).reduce((a, b) => Math.max(a, b), 0);
  }

  noteCauses(waiter: Timed): void {
    const isCause = causesFor(waiter);
    if (!isCause) return;
    let previous = waiter.start;
    for (const [before, piece] of piecesWithCauses(waiter)) {
      const awaited = stepsBetween(this.clientSteps, previous, piece, isCause);
      const seconds = awaited.length > 0 ? Math.floor((awaited.at(-1)!.time - previous.time) / 1000) : 0;
      previous = piece;
      if (awaited.length === 0) continue;
      waiter.interaction.waits ??= [];
      waiter.interaction.waits.push({
        before,
        steps: awaited.map((step) => this.numberOf(step)),
        ...(seconds > 0 && { seconds }),
      });
    }
  }

  /**
   * Each piece follows the one that arrived before it, and any request that a timer has sent since. One that arrived
   * before the request was sent counts only if it is `overlapping`: the request may then not have waited for it.
   */
  noteArrivals(overlapping: ReadonlySet<Timed>): void {
    const silences = new Map<Timed, number>();
    let arrival: Happening | undefined;
    let timersRequest: Happening | undefined;
    this.all.forEach((happening, index) => {
      const { owner, key, isFromServer, time } = happening;
      if (!isFromServer) {
        const silence = time - (this.all[index - 1]?.time ?? time);
        silences.set(owner, Math.max(silence, silences.get(owner) ?? 0));
        if (key === 'request' && silence >= TIMER_SILENCE) timersRequest = happening;
        return;
      }
      const overlaps = (other?: Happening): other is Happening =>
        other !== undefined && other.owner !== owner && other.turn > owner.start.turn;
      const awaited = [arrival, timersRequest].filter(overlaps);
      if (arrival && arrival.turn < owner.start.turn && overlapping.has(arrival.owner)) awaited.push(arrival);
      const spacing = overlaps(arrival) ? spacingBetween(arrival, happening) : {};
      if (awaited.length > 0) this.follow(happening, awaited, silences, spacing);
      arrival = happening;
      timersRequest = undefined;
    });
  }

  private follow(
    { owner, key }: Happening,
    awaited: Happening[],
    silences: Map<Timed, number>,
    spacing: Spacing,
  ): void {
    const later = awaited.filter((step) => step.owner.start.turn > owner.start.turn);
    const silence = Math.max(0, ...later.map((step) => silences.get(step.owner)!));
    const patience = Math.min(Math.round(silence / PATIENCE_STEP) * PATIENCE_STEP, MAX_PATIENCE);
    const after = awaited.map((step) => this.numberOf(step));
    owner.interaction.follows ??= [];
    owner.interaction.follows.push({
      before: key,
      after,
      ...(patience > 0 && { patience }),
      ...spacing,
    });
  }

  private numberOf({ owner: { interaction }, key, isFromServer }: Happening): number {
    const list = isFromServer ? 'arrivals' : 'steps';
    interaction[list] ??= {};
    interaction[list][key] ??= ++this.lastNumber;
    return interaction[list][key];
  }
}

/** The interactions that were under way at the same time as another. */
function overlappingIn(run: Timed[]): Set<Timed> {
  const overlapping = new Set<Timed>();
  let lastToEnd: Timed | undefined;
  let latest = 0;
  for (const timed of run.toSorted((a, b) => a.start.turn - b.start.turn)) {
    if (timed.start.turn < latest) overlapping.add(timed).add(lastToEnd!);
    let end = timed.start.turn;
    for (const { turn } of timed.pieces.values()) end = Math.max(end, turn);
    if (end < latest) continue;
    lastToEnd = timed;
    latest = end;
  }
  return overlapping;
}

/** Gives each interaction of a run its place in the timeline. New numbers come after those in `saved`. */
export function noteOrder(run: Timed[], saved: Interaction[]): void {
  const recorded = run.filter(({ wasReplayed }) => !wasReplayed);
  for (const timed of recorded) noteTurns(timed);
  const overlapping = overlappingIn(run);
  if (overlapping.size === 0) return;
  const notes = new OrderNotes(run, saved);
  for (const timed of recorded) notes.noteCauses(timed);
  notes.noteArrivals(overlapping);
}
