// Turns the times of a run's requests and replies into the numbered steps by which replay keeps their order.
import { comesInPieces, isEventStream } from '../message/events';
import { isGrpc } from '../message/grpc';
import { type Interaction, isClientStep, type Step } from '../message/interaction';
import { changed } from '../message/message';
import { addTo } from '../platform/groups';
import type { Moment } from '../exchange/moments';

/** A request that is sent this long after anything else happened was sent by a timer, and not at once. */
const TIMER_SILENCE_MS = 20;
/** If two replies came at least 2 × N ms apart, replay gives the client up to N ms between them. */
const GAPS_MS = [150, 25];
/** A timer of no delay that is pending this many turns of the event loop after a piece was not set on that piece. */
const MAX_LOOPS_BEFORE_TIMER = 8;

/** An interaction of this run, with when its request was sent and when each of its pieces passed. */
export interface Timed {
  interaction: Interaction;
  start: Moment;
  pieces: Map<string, Moment>;
  /** As `Exchange.sentAt`. It is missing for a replayed interaction, which keeps its saved `turns`. */
  sentAt?: readonly Moment[];
}

/** A request, a message, a piece, or the start of a reply's listening. */
interface Event extends Moment {
  owner: Timed;
  key: string;
  isPiece: boolean;
  /** Set on each that gets a step. */
  step?: Omit<Step, 'number'>;
}

/** Whether a reply may be answering other requests: an event stream to a GET, or a WebSocket. */
function isListeningStream({ request, response, messages }: Interaction): boolean {
  return Boolean(
    messages ?? (request.method === 'GET' && response && isEventStream(response) && comesInPieces(response)),
  );
}

function eventsOf(owner: Timed): Event[] {
  const { interaction, start, pieces } = owner;
  const events = [['request', start] as const, ...pieces].map(([key, moment]): Event => ({
    ...moment,
    owner,
    key,
    isPiece: !isClientStep(interaction, key),
  }));
  // Any other GET may be a long poll, which is answered because of what is written to its resource meanwhile.
  const from = isListeningStream(interaction) ? pieces.get('head') : interaction.request.method === 'GET' && start;
  return from ? [...events, { ...from, turn: from.turn + 0.5, owner, key: 'listens', isPiece: false }] : events;
}

function endOf({ start, pieces, interaction }: Timed): number {
  let end = start.turn;
  for (const [key, { turn }] of pieces) if (!isClientStep(interaction, key)) end = Math.max(end, turn);
  return end;
}

/** The interactions that were under way at the same time as another. */
function overlappingIn(run: Timed[]): Set<Timed> {
  const overlapping = new Set<Timed>();
  let last: { timed: Timed; end: number } | undefined;
  for (const timed of run.toSorted((a, b) => a.start.turn - b.start.turn)) {
    if (last && timed.start.turn < last.end) overlapping.add(timed).add(last.timed);
    const end = endOf(timed);
    if (end > (last?.end ?? 0)) last = { timed, end };
  }
  return overlapping;
}

function pauseOf(milliseconds: number): Pick<Step, 'pause'> {
  const pause = Math.round(milliseconds / 100) * 100;
  return pause > 0 ? { pause } : {};
}

/** Gives a step to what the client sent while a reply was listening, and to the start of that listening. */
function markCauses(events: Event[]): void {
  const resourceOf = ({ interaction }: Timed): string => interaction.request.uri.replace(/\?.*/s, '');
  /** The replies that listen, each until a turn. Streams are under the empty text, and polls under their resource. */
  const listening = new Map<string, { event: Event; until: number }[]>();
  let lastSentAt = events[0]!.time;
  for (const event of events.filter(({ isPiece }) => !isPiece)) {
    const { owner, key, turn, time } = event;
    const { interaction, pieces } = owner;
    if (key === 'listens') {
      if (isListeningStream(interaction)) addTo(listening, '', { event, until: endOf(owner) });
      else addTo(listening, resourceOf(owner), { event, until: pieces.get('head')?.turn ?? 0 });
      continue;
    }
    // Opening one event stream causes nothing in another.
    const heardUnder = interaction.messages || !isListeningStream(interaction) ? [''] : [];
    if (key !== 'request' || interaction.request.method !== 'GET') heardUnder.push(resourceOf(owner));
    for (const resource of heardUnder) {
      const open = (listening.get(resource) ?? []).filter(({ until }) => until > turn);
      listening.set(resource, open);
      for (const listener of open.filter((each) => each.event.owner !== owner)) {
        listener.event.step = {};
        event.step = pauseOf(time - lastSentAt);
      }
    }
    lastSentAt = time;
  }
}

/** How much time the client is to have between two pieces, where that is more or less than usual. */
function spacingBetween(earlier: Event, later: Event): Pick<Step, 'gap' | 'beatsTimer'> {
  // Over HTTP/2, the earlier piece needs turns of the event loop to reach its client.
  const mayBeatTimer = later.hasZeroTimer && earlier.owner.interaction.response?.httpVersion !== '2';
  const loops = (later.loopCount ?? Infinity) - (earlier.loopCount ?? 0);
  if (mayBeatTimer && loops <= MAX_LOOPS_BEFORE_TIMER) return { beatsTimer: true };
  const gap = /^\d/.test(earlier.key) ? undefined : GAPS_MS.find((each) => later.time - earlier.time >= 2 * each);
  return gap ? { gap } : {};
}

/**
 * Gives a step to each piece of a reply that overlapped another. The next piece after those gets one too, since its
 * request may have been sent before they had all been used. So does a request that a timer sent while a reply was due.
 */
function markArrivals(events: Event[], overlapping: Set<Timed>): void {
  let previous: Event | undefined;
  let awaitedUntil = 0;
  for (const [index, event] of events.entries()) {
    const { owner, key, turn, time } = event;
    if (key === 'request') {
      const silence = time - (events[index - 1]?.time ?? time);
      if (turn < awaitedUntil && silence >= TIMER_SILENCE_MS) event.step ??= pauseOf(silence);
      awaitedUntil = Math.max(awaitedUntil, endOf(owner));
    }
    if (!event.isPiece) continue;
    if (previous && previous.owner !== owner && previous.turn > owner.start.turn) {
      event.step = spacingBetween(previous, event);
    } else if (overlapping.has(owner) || (previous && overlapping.has(previous.owner))) event.step = {};
    previous = event;
  }
}

/** Numbers the steps. In a row of pieces of one reply, only the first waits and only the last is waited for. */
function writeSteps(events: Event[], lastNumber: number): void {
  const inOrder = events.filter(({ step, isPiece }) => step ?? isPiece);
  let number = lastNumber > 0 ? lastNumber + 1 : 0;
  for (const [index, { owner, key, step, isPiece }] of inOrder.entries()) {
    const [before, after] = [inOrder[index - 1], inOrder[index + 1]];
    const isOwnPiece = (other: Event | undefined): boolean => !other?.step || (other.isPiece && other.owner === owner);
    if (before?.step && !step) number++;
    if (!step || (isPiece && isOwnPiece(before) && isOwnPiece(after))) continue;
    owner.interaction.order ??= {};
    owner.interaction.order[key] = { number: ++number, ...step };
  }
}

/** A reply to a gRPC client that was long silent counts as early, so that in replay the same silence is not a miss. */
function noteTurns({ interaction, start, pieces, sentAt }: Timed): void {
  const { request, response } = interaction;
  if (!sentAt || !response || !isGrpc(request.headers)) return;
  const moments = [start, ...sentAt, ...(request.partial ? [...pieces.values()].slice(-1) : [])];
  const longest = moments.reduce(
    (most, { time }, index) => Math.max(most, time - (moments[index - 1]?.time ?? time)),
    0,
  );
  const pause = Math.floor(longest / 1000);
  if (!response.early && pause === 0) return;
  let count = 0;
  const sent = [...pieces.values()].map(({ turn }) => {
    while (count < sentAt.length && sentAt[count]!.turn <= turn) count++;
    return count;
  });
  interaction.response = changed(response, { early: true });
  interaction.turns = { sent, ...(pause > 0 && { pause }) };
}

/** Gives each interaction of a run its place in the timeline. New numbers come after those in `saved`. */
export function noteOrder(run: Timed[], saved: Interaction[]): void {
  run.forEach(noteTurns);
  const overlapping = overlappingIn(run);
  if (overlapping.size === 0) return;
  const events = run.flatMap(eventsOf).sort((a, b) => a.turn - b.turn);
  markCauses(events);
  markArrivals(events, overlapping);
  const savedSteps = saved.flatMap(({ order = {} }) => Object.values(order));
  writeSteps(
    events,
    savedSteps.reduce((last, { number }) => Math.max(last, number), 0),
  );
}
