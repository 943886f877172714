// A reply depends on the writes that its server had seen. So where requests did not overlap, each keeps its place
// among the writes to its host.
import { UNLISTED } from '../matching/knowledge';
import { ABANDONED } from '../message/failure';
import { type Interaction, wasAccepted } from '../message/interaction';
import type { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { asksToLogIn, isRead } from './writes';

/** A recording, as far as its place among the others matters. */
export interface Placed {
  interaction: Interaction;
  number: number;
  played: boolean;
}

/** Why a recording is out of its place: a write is `missing`, has come `early`, or has been sent `live`. */
export interface Misplacement<T> {
  why: 'missing' | 'early' | 'live';
  write?: T;
}

/** The recorded writes to one host, and how far this run has got with them. */
interface Writes<T> {
  all: T[];
  /** The index of the first that has not played. */
  next: number;
  /** The first that played while one before it had not. */
  early?: T;
}

/** A recording's place: it may play once `earliest` writes have, and a read only until the next one has. */
interface WritePosition<T> {
  writes: Writes<T>;
  earliest: number;
  isWrite: boolean;
}

const GRANT = /token|jwt|session|key|ticket/i;

/** A client that has kept its token from an earlier test does not log in again. */
function isLogin({ request, response }: Interaction): boolean {
  if (!response || !asksToLogIn(request)) return false;
  return response.headers.has('set-cookie') || GRANT.test(response.body.toString('latin1', 0, 4096));
}

function hostOf({ uri }: CassetteRequest): string {
  return splitUri(uri).host;
}

/** One that was written by hand, or by another tool, tells nothing of the order. Nor does one that was given up. */
function tellsOfOrder({ recordedAt, request, error }: Interaction): boolean {
  const isOurs = recordedAt !== undefined && !request.unknown?.headers?.includes(UNLISTED);
  return isOurs && !request.partial && error?.code !== ABANDONED.code;
}

function isSamePost({ request: a }: Interaction, { request: b }: Interaction): boolean {
  return a.method === 'POST' && b.method === 'POST' && a.uri === b.uri;
}

/** Tells whether a recording may play now, by the writes that have played. */
export class WriteOrder<T extends Placed> {
  private readonly places = new Map<T, WritePosition<T>>();
  /** The hosts that this run has really written to. */
  private readonly written = new Set<string>();
  /** For each host, the latest write that was replayed, and so never reached it. */
  private readonly replayed = new Map<string, T>();
  private readonly ordersWrites: boolean;

  /** In a run that `mayRecord`, a write plays wherever it comes, since it would otherwise be sent a second time. */
  constructor(
    recordings: T[],
    private readonly mayRecord: boolean,
  ) {
    const interactions = recordings.map(({ interaction }) => interaction);
    this.ordersWrites = !mayRecord && !interactions.some(({ unordered }) => unordered);
    if (interactions.some(({ order }) => order)) return;
    const byHost = new Map<string, Writes<T>>();
    for (const recording of recordings.filter(({ interaction }) => tellsOfOrder(interaction))) {
      const host = hostOf(recording.interaction.request);
      if (!byHost.has(host)) byHost.set(host, { all: [], next: 0 });
      this.place(recording, byHost.get(host)!);
    }
  }

  /** Why a recording can't play now, or `undefined` if it can. */
  misplacementOf(recording: T): Misplacement<T> | undefined {
    const { request } = recording.interaction;
    if (this.written.size > 0 && this.written.has(hostOf(request)) && isRead(request)) return { why: 'live' };
    const place = this.places.get(recording);
    if (!place || (place.isWrite && !this.ordersWrites)) return undefined;
    const { all, next, early } = place.writes;
    if (next < place.earliest) return { why: 'missing', write: all[next] };
    if (place.isWrite) return undefined;
    const write = next > place.earliest ? all[place.earliest] : early;
    return write && { why: 'early', write };
  }

  /** Notes a recording that has just been marked as played. */
  notePlayed(recording: T): void {
    const { interaction } = recording;
    const hasWritten =
      this.mayRecord && !isRead(interaction.request) && wasAccepted(interaction) && !isLogin(interaction);
    if (hasWritten) this.replayed.set(hostOf(interaction.request), recording);
    const place = this.places.get(recording);
    if (!place?.isWrite) return;
    const { writes } = place;
    if (recording.number > (writes.all[writes.next]?.number ?? Infinity)) writes.early ??= recording;
    while (writes.all[writes.next]?.played) writes.next++;
  }

  /** The replayed write that a live request would have to see, if that is a read. */
  unsentBefore(request: CassetteRequest): T | undefined {
    return this.replayed.size > 0 && isRead(request) ? this.replayed.get(hostOf(request)) : undefined;
  }

  /** Notes a request that is going live. No recorded read shows what a write then does. */
  noteLive(request: CassetteRequest): void {
    if (!isRead(request)) this.written.add(hostOf(request));
  }

  private place(recording: T, writes: Writes<T>): void {
    const { interaction } = recording;
    const { all } = writes;
    if (isRead(interaction.request)) {
      if (!interaction.unordered) this.places.set(recording, { writes, earliest: all.length, isWrite: false });
    } else if (!isLogin(interaction)) {
      // POSTs in a row to one URL are mostly questions, as to a language model, and their bodies tell them apart.
      const previous = all.at(-1);
      const isInRow = previous && isSamePost(previous.interaction, interaction);
      const earliest = isInRow ? this.places.get(previous)!.earliest : all.length;
      this.places.set(recording, { writes, earliest, isWrite: true });
      all.push(recording);
    }
  }
}
