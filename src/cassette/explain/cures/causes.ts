// The causes of a miss that options alone can't be tried on. Each gives a line of advice, if it sees its signs.
import type { Difference } from '../../../matching/differences';
import type { Field } from '../../../message/body/field';
import type { Interaction } from '../../../message/interaction';
import type { CassetteRequest } from '../../../message/message';
import { isLoopback, splitUri } from '../../../message/uri';
import { asksToLogIn, isRead } from '../../../order/writes';
import { os } from '../../../platform/builtins';
import { now } from '../../../platform/clock';
import { printable } from '../../../platform/notices';
import { displayPath } from '../../../project/names';
import { timeOf } from '../../../variables/made-up/kinds';
import { differingWords } from '../../../variables/words';
import type { Opened } from '../../open';
import { lacksSecret, unsetPlaceholderIn } from '../../replay/acceptance';
import { needsClock } from '../../replay/clock';
import { cassettesWith } from '../other-cassettes';
import { type Advice, asSource } from './cure';
import { differsInToday } from './noise';

/** What is known of a miss. Its requests have no secrets. */
export interface Circumstances {
  opened: Opened;
  sent: CassetteRequest;
  /** How it differs from the nearest recording. */
  found: Difference[];
  isKnownUri: boolean;
  played: Interaction[];
}

type Cause = (circumstances: Circumstances) => Advice | undefined;

const unsetPlaceholder: Cause = ({ opened: { policy }, found }) => {
  const unset = found.map((difference) => unsetPlaceholderIn(difference, policy)).find(Boolean);
  if (unset === undefined) return undefined;
  return {
    line: `The placeholder ${printable(unset)} has no value. Give it a dummy where it is not set, and send that same dummy.`,
  };
};

const unsetSecret: Cause = ({ found }) => {
  const [missing] = found;
  if (!missing || !found.every(lacksSecret)) return undefined;
  return {
    line: `The secret in ${printable(missing.name || missing.part)} has no value in this run. Give it a dummy of the same form, which is all that replay needs.`,
  };
};

const lineEnds: Cause = ({ found }) => {
  const withLf = (field?: Field): string | undefined => field?.value.replaceAll('\r\n', '\n');
  if (found.length === 0 || !found.every(({ recorded, sent }) => withLf(recorded) === withLf(sent))) return undefined;
  return {
    line: 'They differ only in their line ends, CRLF against LF. If git checks that text out, add "* text=auto eol=lf" to .gitattributes.',
  };
};

const folder: Cause = ({ found, opened }) => {
  const home = process.env.HOME ?? process.env.USERPROFILE ?? '';
  const folders = [opened.settings.project.root, os().tmpdir(), home].filter(({ length }) => length > 3);
  const hasOwnFolder = ({ recorded, sent }: Difference): boolean =>
    folders.some((path) => sent?.value.includes(path) && recorded?.value.includes(path) === false);
  if (found.length === 0 || !found.every(hasOwnFolder)) return undefined;
  return {
    line: 'That is a folder of this machine. Add placeholders: { FOLDER: theFolder }, and record once more with CASSETTE_MODE=all.',
  };
};

const dateFromOutside: Cause = ({ opened, found }) => {
  if (!needsClock(opened) || found.length === 0 || !found.every(differsInToday)) return undefined;
  return {
    line: "That is today's date, so it was read where clock does not reach, as when a module is imported. Read it inside the test.",
  };
};

const JWT_CLAIMS = /\beyJ[\w-]+\.(eyJ[\w-]+)\./g;
const EXPIRY = /"(?:exp|expires_?(?:at|on)|expiry(?:_?date)?|expiration)"\s*:\s*"?(\d{4}-[^"]+|\d+)/gi;
const LOGIN = /refresh|token|login|session|auth(?!or(?!i[sz]))/i;
const SHORTEST_SETTING = 4;
const SEARCHED_BYTES = 64 * 1024;

/** Whether a reply gave something that was fresh when it was recorded, and has expired since. */
export function holdsExpired({ response, recordedAt, variables = {} }: Interaction): boolean {
  const text = `${response?.headers.getAll('set-cookie').join()} ${response?.body.toString('latin1', 0, SEARCHED_BYTES)}`;
  const claims = [...text.matchAll(JWT_CLAIMS)].map(([, part]) => Buffer.from(part!, 'base64url').toString());
  const times = [
    ...[text, ...claims, ...Object.values(variables).map((each) => each.claims)].join().matchAll(EXPIRY),
  ].map(([, time]) => timeOf(time!));
  return times.some((time) => time > Number(recordedAt) && time < now());
}

const expiredToken: Cause = ({ opened, sent, played }) => {
  if (needsClock(opened) || !LOGIN.test(sent.uri) || !played.some(holdsExpired)) return undefined;
  return {
    line: 'A token that this cassette gave has expired since it was recorded. To keep it fresh, add clock: true.',
    cure: { clock: true },
  };
};

const fromEnvironment: Cause = ({ found }) => {
  if (!found.every(({ sent, recorded }) => sent && recorded)) return undefined;
  const variables = Object.entries(process.env).filter(([name]) => /^[A-Z][A-Z\d]*_\w+$/.test(name));
  const nameFor = ({ sent, recorded }: Difference): string | undefined => {
    const values = [sent!.value, ...(differingWords(recorded!.value, sent!.value, 'path') ?? []).map(([, is]) => is)];
    return variables.find(([, value = '']) => value.length >= SHORTEST_SETTING && values.includes(value))?.[0];
  };
  const names = found.slice(0, 10).map(nameFor);
  if (names.length === 0 || !names.every(Boolean)) return undefined;
  const entries = [...new Set(names)].map((name) => `${name}: process.env.${name}`).join(', ');
  return {
    line: `That value comes from the environment. If it differs between machines, add placeholders: { ${entries} }, and record once more with CASSETTE_MODE=all.`,
  };
};

/** The paths of Sentry and of OpenTelemetry's exporters. An API may have the latter too, but does not send their fields. */
function isTelemetry({ sent, isKnownUri }: Circumstances): boolean {
  const { path } = splitUri(sent.uri);
  if (sent.method === 'GET' || /\/(?:query|search|reports?|export)\b|:run\w+/.test(path)) return false;
  const isPlainJson = /^\s*\{(?!\s*"resource)/.test(sent.body.toString('latin1', 0, 100));
  if (/\/v1\/(?:metrics|logs)$/.test(path) && isKnownUri && isPlainJson) return false;
  return TELEMETRY.test(sent.uri) || (!isKnownUri && MAY_BE_TELEMETRY.test(sent.uri));
}

const TELEMETRY = /\/api\/\d+\/envelope|\/v1\/(?:traces|metrics|logs)\b|telemetry/;
/** Words that the API under test may have too. */
const MAY_BE_TELEMETRY = /analytics|\bingest\b|\/intake\b/;

/** A marker in the URI stands for a value that the pattern must take too. */
function patternOfUri({ uri }: CassetteRequest): string {
  const { host, path } = splitUri(uri);
  return asSource((isLoopback(uri) ? path : `//${host}${path}`).replace(/<[^<>]+>/g, '*'));
}

const telemetry: Cause = (circumstances) => {
  if (!isTelemetry(circumstances)) return undefined;
  return {
    line: `That looks like telemetry, which a timer sends during any test. To drop it, add silence: [${patternOfUri(circumstances.sent)}] to the config file. One run with CASSETTE_MODE=update then removes any that was recorded.`,
    comesFirst: TELEMETRY.test(circumstances.sent.uri),
  };
};

/** A client may keep a login or a read from one test to the next. Any other write is the test's own. */
const otherTests: Cause = ({ opened, sent, isKnownUri }) => {
  const isLogin = asksToLogIn(sent);
  // Without a cassette of its own, the test has more likely been retitled.
  if (!opened.isAutomatic || isKnownUri || !(isLogin || (opened.exists && isRead(sent)))) return undefined;
  const [other] = cassettesWith(sent, opened);
  if (other === undefined) return undefined;
  return {
    line: `Another test has recorded it, in ${displayPath(other)}. If your client keeps the answer, as for a login, add shared: { login: [${patternOfUri(sent)}] } to the config file, and record again with CASSETTE_MODE=all.`,
    comesFirst: isLogin,
  };
};

const otherHost: Cause = ({ found }) => {
  if (found.length !== 1 || found[0]!.part !== 'host') return undefined;
  return {
    line: 'If the host depends on where the tests run, name it in placeholders, and record once more with CASSETTE_MODE=all.',
  };
};

/** Causes that explain more than a difference does, and so come before any cure. */
const SURE_CAUSES = [unsetPlaceholder, unsetSecret, lineEnds, dateFromOutside, telemetry];
const LIKELY_CAUSES = [expiredToken, folder, fromEnvironment, otherTests, otherHost];

function firstOf(causes: Cause[], circumstances: Circumstances): Advice | undefined {
  for (const cause of causes) {
    const advice = cause(circumstances);
    if (advice) return advice;
  }
  return undefined;
}

/** The advice for a miss, beyond recording it. `tryCures` is asked unless the cause is plain. */
export function adviceFor(circumstances: Circumstances, tryCures?: () => Advice | undefined): Advice | undefined {
  const sure = firstOf(SURE_CAUSES, circumstances);
  return sure ? { comesFirst: true, ...sure } : (tryCures?.() ?? firstOf(LIKELY_CAUSES, circumstances));
}
