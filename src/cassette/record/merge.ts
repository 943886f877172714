// What a file holds after a save, from what it holds at that moment and what a run recorded and used.
import { NormalRequest } from '../../matching/normal-request';
import { MatchRules } from '../../matching/rules';
import { sortedBy } from '../../message/body/field';
import { bodyFields } from '../../message/body/fields';
import { type Interaction, type Order, wasAccepted, withParts } from '../../message/interaction';
import { rewriteMessage } from '../../message/rewrite';
import { withOrder } from '../../order/links';
import { isRead } from '../../order/writes';
import { SecretRemover } from '../../secrets/remove/secret-remover';
import { removedFiller } from '../../variables/fill';
import { environmentNameIn, REDACTED } from '../../variables/markers';
import type { Opened } from '../open';
import { keepLearned } from './keep-learned';
import { keepUnchanged } from './unchanged';

/** A new interaction. `turn` orders it among the run's requests. */
export interface Fresh {
  turn: number;
  interaction: Interaction;
}

/** A saved interaction that a run used, by its index in the file as it was opened. */
export interface Kept {
  turn: number;
  index: number;
}

/** One run's part in a save. */
export interface Run {
  opened: Opened;
  remover: SecretRemover;
  fresh: Fresh[];
  kept: Kept[];
  /** The new place in the timeline of saved interactions, by their index. */
  reordered: Map<number, Order>;
  /** What takes the place of saved interactions in the accept mode, by their index. */
  accepted: Map<number, Interaction>;
}

/** A new interaction, before and after its secrets were removed. */
export interface Added {
  sent: Interaction;
  saved: Interaction;
}

export interface Merged {
  all: Interaction[];
  added: Added[];
  /** What the file held a moment ago. */
  before: Interaction[];
  /** Whether somebody else saved the cassette while this run had it open. */
  wasOvertaken: boolean;
}

/** Equal for requests that ask the same, whichever run numbered their markers. */
export function requestKey({ request }: Interaction, rules: MatchRules): string {
  // The value of an environment variable keeps its name, so two users stay two.
  const unnumbered = rewriteMessage(
    request,
    removedFiller((id) => (environmentNameIn(id) ? undefined : REDACTED)),
  );
  const carried = Object.keys(request.carries ?? {}).filter(environmentNameIn);
  return [new NormalRequest(unnumbered, rules).key, ...carried.sort()].join();
}

/** Those of `items` for which `others` has no counterpart, each counterpart serving once. */
export function unmatched<T>(items: T[], others: T[], keyOf: (item: T) => string): T[] {
  if (others.length === 0) return items;
  const counts = new Map<string, number>();
  for (const key of others.map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return items.filter((item) => {
    const key = keyOf(item);
    const count = counts.get(key) ?? 0;
    counts.set(key, count - 1);
    return count <= 0;
  });
}

function isSameRequest(a: Interaction, b: Interaction | undefined): boolean {
  return (
    a.request.uri === b?.request.uri &&
    a.request.body.equals(b.request.body) &&
    Number(a.recordedAt ?? 0) === Number(b.recordedAt ?? 0)
  );
}

/** Whether the end of the file is the true place of what a run recorded, among the writes. */
function continuesFile(before: Interaction[], { kept, fresh }: Run): boolean {
  const writes = [...before.keys()].filter((index) => !isRead(before[index]!.request));
  const played = kept.filter(
    ({ turn, index }) => turn < (fresh[0]?.turn ?? 0) && before[index] && !isRead(before[index].request),
  );
  return played.length === writes.length && played.every(({ index }, at) => index === writes[at]);
}

/** Two runs that began with the same file record the same requests, and replay would use only the first of each. */
function appended(before: Interaction[], run: Run): Pick<Merged, 'all' | 'added'> {
  const { opened, remover, fresh } = run;
  const order = continuesFile(before, run) ? {} : { unordered: true };
  const cleaned = remover.remove([...before, ...fresh.map(({ interaction }) => ({ ...interaction, ...order }))]);
  const old = cleaned.slice(0, before.length);
  const added = fresh.map(({ interaction }, index) => ({ sent: interaction, saved: cleaned[before.length + index]! }));
  const meanwhile = old.slice(opened.saved.length);
  const wanted = unmatched(
    added.map(({ saved }) => saved),
    meanwhile,
    (interaction) => requestKey(interaction, opened.rules),
  );
  return { all: [...old, ...wanted], added };
}

function replaced(
  before: Interaction[],
  { opened, remover, fresh, kept }: Run,
  wasOvertaken: boolean,
): Pick<Merged, 'all' | 'added'> {
  // An interaction that is taken from the file as it is now keeps its text.
  const source = wasOvertaken ? opened.saved : before;
  const used = kept.map(({ turn, index }) => ({
    turn,
    interaction: withParts(source[index]!, { unordered: undefined }),
  }));
  const inOrderSent = [...used, ...fresh].sort((a, b) => a.turn - b.turn);
  const cleaned = remover.remove(inOrderSent.map(({ interaction }) => interaction));
  const isFresh = new Set(fresh);
  const added = inOrderSent.flatMap((entry, index) =>
    isFresh.has(entry) ? { sent: entry.interaction, saved: cleaned[index]! } : [],
  );
  return { all: cleaned, added };
}

/** Each login gives new tokens and times, so only another status or other fields are a change. */
function hasChanged(old: Interaction | undefined, fresh: Interaction): boolean {
  const [before, after] = [old?.response, fresh.response].map(
    (response) => response && [response.status, ...bodyFields(response).map(({ path }) => path)].join(),
  );
  return before !== after;
}

/** A shared cassette holds each request once, however many tests make it. */
function shared(before: Interaction[], { opened, remover, fresh }: Run): Pick<Merged, 'all' | 'added'> {
  const sent = fresh.map(({ interaction }) => interaction);
  const keyOf = (interaction: Interaction): string => requestKey(interaction, opened.rules);
  const byKey = new Map(before.map((interaction) => [keyOf(interaction), interaction]));
  // Recordings are compared as they are saved. A remover of its own leaves the numbers of markers to the real one.
  for (const [index, cleaned] of new SecretRemover(opened.policy).remove(sent).entries()) {
    const key = keyOf(cleaned);
    const old = byKey.get(key);
    // A login with a dummy password must not take the place of a good one.
    const isWorse = old !== undefined && wasAccepted(old) && !wasAccepted(cleaned);
    const { shares } = opened.plan;
    const isDue = shares === 'renews' || (shares === 'updates' && hasChanged(old, cleaned));
    if (!old || (isDue && !isWorse)) byKey.set(key, sent[index]!);
  }
  const chosen = [...byKey.values()];
  const all = remover.remove(chosen);
  const added = chosen.flatMap((each, index) => (sent.includes(each) ? { sent: each, saved: all[index]! } : []));
  return { all, added };
}

/** Another test may have accepted its own change since, and that one stays. */
function withAccepted(before: Interaction[], { opened, remover, accepted }: Run): Pick<Merged, 'all' | 'added'> {
  const sent = before.map((each, index) => (isSameRequest(each, opened.saved[index]) && accepted.get(index)) || each);
  const all = remover.remove(sent);
  const added = sent.flatMap((each, index) => (each === before[index] ? [] : { sent: each, saved: all[index]! }));
  return { all, added };
}

function joined(before: Interaction[], run: Run, wasOvertaken: boolean): Pick<Merged, 'all' | 'added'> {
  const { plan } = run.opened;
  if (plan.accepts) return withAccepted(before, run);
  if (plan.shares) return shared(before, run);
  return plan.replaces ? replaced(before, run, wasOvertaken) : appended(before, run);
}

/** Whether any requests overlapped, and how many replies lost a race. A change in either is a change in the code. */
function racesIn(interactions: Interaction[]): string {
  return `${interactions.some(({ order }) => order)} ${interactions.filter(({ late }) => late).length}`;
}

/** Whether two runs with requests that overlap differ only in their order, which is noise. */
function isSameButForOrder(before: Interaction[], steady: Interaction[], rules: MatchRules): boolean {
  const old = new Set(before);
  if (before.length !== steady.length || !steady.every((interaction) => old.has(interaction))) return false;
  if (steady.every((interaction, index) => interaction === before[index])) return true;
  // The order of the replies to one request is what replay goes by.
  const byRequest = (all: Interaction[]): Interaction[] =>
    sortedBy(all, (interaction) => requestKey(interaction, rules));
  const inOldOrder = byRequest(before);
  return (
    before.some(({ order }) => order) &&
    byRequest(steady).every((interaction, index) => interaction === inOldOrder[index])
  );
}

/** Keeps the old text of what was recorded again and has not really changed. */
function withOldText(before: Interaction[], all: Interaction[], { opened, remover }: Run): Interaction[] {
  const { settings, isExpired } = opened;
  // Old text may hold, in a place that counts as noise, what has since been named a secret.
  const clean = remover.remove(before).filter((interaction, index) => interaction === before[index]);
  // Replay tells generated values apart, so the old and the new ones of a run must not mix.
  const strictRules = new MatchRules(settings.matchOn, settings.volatile);
  const steady = keepUnchanged(clean, all, strictRules, isExpired);
  // Nor must the times of two runs, where a clock follows them.
  const old = new Set(before);
  if (settings.clock && (isExpired || steady.some((interaction) => !old.has(interaction)))) return all;
  if (racesIn(before) === racesIn(all) && isSameButForOrder(before, steady, strictRules)) return before;
  return steady.map((interaction, index) => withOrder(interaction, all[index]!));
}

/** Joins a run with what the file holds `before` the save. */
export function merge(before: Interaction[], run: Run): Merged {
  const { plan, saved } = run.opened;
  const wasOvertaken =
    before.length !== saved.length || !saved.every((each, index) => isSameRequest(each, before[index]));
  const reordered = wasOvertaken
    ? before
    : before.map((each, index) => withOrder(each, run.reordered.get(index) ?? each));
  const { all, added } = joined(reordered, run, wasOvertaken);
  const isRecordedAgain = (plan.replaces && added.length > 0) || plan.shares === 'renews';
  return {
    all: isRecordedAgain ? keepLearned(before, withOldText(before, all, run), run.opened.rules) : all,
    added,
    before,
    wasOvertaken,
  };
}
