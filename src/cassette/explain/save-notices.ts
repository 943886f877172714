// What a user should know about a recording before committing it.
import { NormalRequest } from '../../matching/normal-request';
import { flattened } from '../../message/conversation';
import { failedStep } from '../../message/failure';
import { type Interaction, oldestOf } from '../../message/interaction';
import type { Message } from '../../message/message';
import { hasSealedBody } from '../../message/rewrite';
import { isLoopback, splitUri } from '../../message/uri';
import { counted, listed, notify, notifyNow } from '../../platform/notices';
import { mainGlobal } from '../../platform/realm';
import { displayPath } from '../../project/names';
import { isSummedUp, logEvent } from '../../project/usage';
import type { DisplayRedactor } from '../../secrets/remove/display-redactor';
import { placeholderProblems } from '../../secrets/remove/placeholders';
import { sizeInDocument } from '../../storage/format/format-writer';
import type { Mode } from '../config/mode';
import type { Opened } from '../open';
import { replayedGiverOf } from '../record/given-ids';
import { type Merged, requestKey, unmatched } from '../record/merge';
import { holdsExpired } from './cures/causes';
import { howToRecordWhole } from './mode-advice';

/** The mode under which this process last saved each cassette. */
const savedUnder = new Map<string, Mode>();

function listOnce(items: string[]): string {
  return [...new Set(items)].join(', ');
}

/** What a save took from the file, or shares it with, that the user may not have meant. */
function* lossNotices(label: string, { path, plan, rules, settings }: Opened, merged: Merged): Generator<string> {
  const { before, all, wasOvertaken } = merged;
  const hasRival = wasOvertaken || savedUnder.get(path) === settings.mode;
  savedUnder.set(path, settings.mode);
  const ownName = 'If two tests use this name, give each a name of its own.';
  if (plan.replaces && hasRival) {
    const lost = unmatched(before, all, (interaction) => requestKey(interaction, rules));
    if (lost.length > 0) {
      yield `${label} was saved twice in this run, and lost ${counted(lost.length, 'interaction')}. ${ownName}`;
    }
  } else if (settings.mode === 'once' && wasOvertaken && all.length > before.length) {
    yield `${label} was recorded twice at once, with other requests, and now holds both recordings. ${ownName}`;
  }
}

function* secretNotices(label: string, { policy }: Opened, { added }: Merged): Generator<string> {
  const saved = added.map((each) => each.saved);
  for (const problem of placeholderProblems(saved, policy)) yield `${label}: ${problem}`;
  if (policy.inRequests && saved.some(hasSealedBody)) {
    yield `${label} has a body that can't be decoded, so no secret was removed from it. Have the client ask for no compression.`;
  }
}

const MAX_LISTED = 5;

/** A request that this machine did not send, as for a download that it has cached, may still be sent on another. */
function* dropNotices(label: string, { plan, rules }: Opened, { before, all }: Merged): Generator<string> {
  const lineOf = ({ request }: Interaction): string => new NormalRequest(request, rules).lineKey;
  const dropped = plan.prunes ? unmatched(before, all, lineOf) : [];
  if (dropped.length === 0) return;
  const lines = dropped.map(({ request }) => `${request.method} ${request.uri}`);
  yield `${label} has dropped what this run did not send:${listed(lines, MAX_LISTED)}\nIf this machine only has that cached, clear the cache and run update again.`;
}

function* outageNotices(label: string, _: Opened, { added }: Merged): Generator<string> {
  const unreached = added.flatMap(({ saved: { request, error } }) =>
    error && failedStep(error) ? `${splitUri(request.uri).host} (${error.code ?? error.message})` : [],
  );
  if (unreached.length === 0) return;
  yield (
    `${label} records a failure to connect to ${listOnce(unreached)}, and will replay it. ` +
    'If that is not what the test is for, record again with CASSETTE_MODE=all.'
  );
}

function* retryNotices(label: string, { rules }: Opened, { added }: Merged): Generator<string> {
  const failing = new Map<string, number>();
  const passed = new Set<number>();
  for (const { request, response, acceptedAt } of added.map(({ saved }) => saved)) {
    if (!response || acceptedAt) continue;
    const { status, headers } = response;
    const key = new NormalRequest(request, rules).lineKey;
    // Such a 401 is the first step of a login.
    const isChallenge = status === 401 && headers.has('www-authenticate') && !request.headers.has('authorization');
    if ((status === 401 && !isChallenge) || status === 429 || status >= 500) failing.set(key, status);
    else if (status < 400 && failing.has(key)) passed.add(failing.get(key)!);
  }
  if (passed.size === 0) return;
  yield (
    `${label} records a ${[...passed].join(' and a ')} that the client retried past, and each replay will repeat that. ` +
    "If that is not what the test is for, record again with CASSETTE_MODE=all. To skip its wait, set clock: 'fast'."
  );
}

/** Runs that lie no further apart than this leave a leap that a deadline is unlikely to notice. */
const SAME_TIME = 60_000;

function* clockNotices(label: string, { settings, plan, openedAt }: Opened, { all }: Merged): Generator<string> {
  if (!settings.clock || plan.shares) return;
  const hasNew = all.some(({ recordedAt }) => Number(recordedAt) === Number(openedAt));
  const hasOld = Number(openedAt) - Number(oldestOf(all)) > SAME_TIME;
  if (!hasNew || !hasOld) return;
  yield (
    `${label} now holds recordings from two times, so clock will leap from one to the other in replay. ` +
    'If the test has a deadline or sends the date, record it whole with CASSETTE_MODE=all.'
  );
}

/** Where nobody chose to record a server on this machine, it may well be the app under test. */
function* loopbackNotices(label: string, { isAutomatic, settings }: Opened, { added }: Merged): Generator<string> {
  if (!isAutomatic || settings.ignoreLocalhost !== undefined) return;
  const uris = added.map(({ saved }) => saved.request.uri).filter(isLoopback);
  const hosts = uris.map((uri) => splitUri(uri).host);
  if (hosts.length === 0) return;
  yield (
    `${label} records ${listOnce(hosts)}, which is on this machine. ` +
    'If that is the app under test, set ignoreLocalhost: true in the config file, so that it really runs. ' +
    'If it stands in for a remote server, set ignoreLocalhost: false to silence this.'
  );
}

/** GitHub warns of a file of this size, and refuses one of twice that. */
const LARGE_FILE = 50 * 1024 * 1024;

function* sizeNotices(label: string, { settings }: Opened, { all, added }: Merged): Generator<string> {
  const messagesIn = (some: Interaction[]): Message[] =>
    flattened(some).flatMap(({ request, response }) => [request, response ?? []].flat());
  const inDocument = messagesIn(all).reduce((sum, message) => sum + sizeInDocument(message, true), 0);
  const size = messagesIn(added.map(({ saved }) => saved)).reduce(
    (most, { body }) => Math.max(most, body.length),
    inDocument,
  );
  if (settings.storage || size <= LARGE_FILE) return;
  yield `${label} takes a file of about ${Math.round(size / 1024 / 1024)} MiB, and git hosts refuse files of 50 to 100 MiB. Cut the body in beforeRecord, use a smaller one, or keep it in Git LFS.`;
}

const KINDS = {
  lossNotices,
  dropNotices,
  outageNotices,
  retryNotices,
  clockNotices,
  loopbackNotices,
  secretNotices,
  sizeNotices,
};

/** For each kind of notice that a folder has had, the further cassettes that it would have come for. */
const untold = new Map<string, { first: string; others: string[] }>();

function tellOfUntold(): void {
  for (const { first, others } of untold.values()) {
    if (others.length > 0) notifyNow(`The notice for ${first} also holds for:${listed(others, MAX_LISTED)}`);
  }
}

/** A set-up saves a cassette for each test, so there a kind of notice comes once, and the rest are listed at the end. */
function tell(kind: string, { path, isAutomatic, settings }: Opened, notice: string): void {
  const told = isAutomatic && !isSummedUp ? untold.get(kind + settings.dir) : undefined;
  // One option answers a notice of this machine's server for all cassettes.
  if (told && kind !== 'loopbackNotices' && told.first !== displayPath(path)) told.others.push(displayPath(path));
  if (told) return;
  if (isAutomatic && untold.size === 0) mainGlobal.process.on('exit', tellOfUntold);
  if (isAutomatic) untold.set(kind + settings.dir, { first: displayPath(path), others: [] });
  if (isSummedUp && kind === 'unsaved') logEvent(path, { event: 'unsaved', notice });
  else notify(notice);
}

/** Tells the user what to know of a save. */
export function tellOfSave(opened: Opened, merged: Merged): void {
  for (const [kind, noticesOf] of Object.entries(KINDS)) {
    const notices = [...noticesOf(displayPath(opened.path), opened, merged)];
    if (notices.length > 0) tell(kind, opened, notices.join('\n'));
  }
}

function adviceForUnsaved(
  { settings }: Opened,
  recorded: Interaction[],
  hasReplayed: boolean,
  redactor: DisplayRedactor,
): string {
  const unreached = recorded.find(({ error }) => error && failedStep(error));
  if (unreached) {
    const cause = unreached.error!.code ?? 'no connection';
    return `${redactor.describe(unreached.request)} could not connect (${cause}). Recording needs the real server.`;
  }
  const giver = replayedGiverOf(recorded);
  if (giver) {
    return `It sent the server an id that ${displayPath(giver)} had only replayed. ${howToRecordWhole(settings)}`;
  }
  if (hasReplayed && recorded.some(({ response }) => response && response.status >= 400 && response.status < 500)) {
    return (
      'The server refused a request after others were replayed, and may no longer know an id or a token from those. ' +
      'To record the whole test again, run with CASSETTE_MODE=all.'
    );
  }
  return 'To keep what a failing test records, set saveOnError: true.';
}

/** Tells of what a failed test has recorded, with the likely cause where that shows one. */
export function tellOfUnsaved(
  opened: Opened,
  recorded: Interaction[],
  hasReplayed: boolean,
  redactor: DisplayRedactor,
): void {
  const advice = adviceForUnsaved(opened, recorded, hasReplayed, redactor);
  tell('unsaved', opened, `${displayPath(opened.path)} was not saved, because the test failed. ${advice}`);
}

/** The notice for a failed test that has replayed a token which has expired, if it has. */
export function expiredNotice(label: string, played: Interaction[]): string | undefined {
  if (!played.some(holdsExpired)) return undefined;
  return `${label} gave a token that has expired since it was recorded. If that is why its test failed, set clock: true, or run: npx cassette-deck test --learn -- npm test`;
}
