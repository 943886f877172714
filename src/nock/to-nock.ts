import realNock from 'nock';
import type { CassetteOptions, OnStale } from '../cassette/config/options';
import { resolveSettings } from '../cassette/config/settings';
import { open } from '../cassette/open';
import { CassetteError } from '../errors';
import { knowledgeOf } from '../matching/knowledge';
import { NormalRequest } from '../matching/normal-request';
import { MatchRules } from '../matching/rules';
import { tryParseJson } from '../message/body/parsers/json';
import { ABANDONED, CLOSED, errorOf, type Failure } from '../message/failure';
import { headersFrom } from '../message/headers';
import { CassetteRequest, changed } from '../message/message';
import { splitUri } from '../message/uri';
import { toWire } from '../message/wire';
import { optionError } from '../options/check';
import { callerFile } from '../project/caller';
import { displayPath } from '../project/names';
import { currentScope } from '../scope/ownership';
import type { SecretPolicy } from '../secrets/policy';
import { Variables, type WithVariables } from '../variables/variables';
import { privateScope } from './private-scope';

const HANG_UP: Failure = { code: 'ECONNRESET', message: 'socket hang up' };

/** An interaction, with its request as it is compared, and the keys of that request's line and body. */
interface Recording extends WithVariables {
  normal: NormalRequest;
  subject: CassetteRequest;
  line: string;
  body: string;
}

/** How one cassette compares requests. */
interface Comparison {
  rules: MatchRules;
  policy: SecretPolicy;
  variables: Variables;
}

interface Matchers {
  matchesTarget: (target: string) => boolean;
  matchesBody: (sent: unknown) => boolean;
}

/** nock hands a body matcher parsed JSON or form fields, text, or the hex of bytes that are not UTF-8. */
function serialisedBodies(body: unknown): Buffer[] {
  if (typeof body === 'string') return [Buffer.from(body), Buffer.from(body, 'hex')];
  const form = new URLSearchParams();
  for (const [name, values] of Object.entries(Object(body))) {
    for (const value of [values].flat()) form.append(name, String(value));
  }
  return [Buffer.from(JSON.stringify(body)), Buffer.from(form.toString())];
}

/** A JSON body as it is once nock has parsed it, with its large integers rounded. */
function rounded(request: CassetteRequest): CassetteRequest {
  const json = tryParseJson(request.text());
  if (typeof json?.value !== 'object') return request;
  return changed(request, { body: Buffer.from(JSON.stringify(json.value)) });
}

/** The error that nock is to give for a recorded failure. */
function nockError(failure: Failure): Error {
  const isHangUp = failure.code === CLOSED.code || failure.code === ABANDONED.code;
  return errorOf(isHangUp ? HANG_UP : failure);
}

/** Makes an interceptor give an interaction's response or its failure. */
function answer(
  interceptor: realNock.Interceptor,
  recording: Recording,
  origin: string,
  variables: Variables,
): realNock.Scope {
  const { request, response, error } = recording.interaction;
  const { method } = request;
  const failure = error ?? response?.error;
  if (failure) return interceptor.replyWithError(nockError(failure));
  return interceptor.reply(function (target, body) {
    const [bytes] = serialisedBodies(body);
    const live = new CassetteRequest(method, origin + target, headersFrom(this.req.headers), bytes);
    variables.bindAll(recording, recording.normal.with(live), true);
    const played = variables.filled(recording.interaction).response!;
    const { headers, pieces } = toWire(method, changed(played, { open: false }));
    return [response!.status, Buffer.concat(pieces), headers.raw];
  });
}

/** For each request line, its bodies, each with the index of its last recording. */
function indexBodies(recordings: Recording[]): Map<string, Map<string, number>> {
  const bodiesByLine = new Map<string, Map<string, number>>();
  for (const [index, { line, body }] of recordings.entries()) {
    const bodies = bodiesByLine.get(line) ?? new Map<string, number>();
    bodies.set(body, index);
    bodiesByLine.set(line, bodies);
  }
  return bodiesByLine;
}

/** nock can't prefer an equal body, so the body must be equal wherever it is all that tells recordings apart. */
function needsEqualBody(
  { interaction, subject }: Recording,
  rules: MatchRules,
  onStale: OnStale,
  bodiesOnLine: number,
): boolean {
  const { lacksBody } = knowledgeOf(new NormalRequest(subject, rules), interaction.recordedAt !== undefined);
  if (lacksBody || subject.unknown?.body) return false;
  if (subject.headers.get('content-type')?.startsWith('multipart/')) return false;
  return rules.parts.includes('body') || onStale === 'fail' || bodiesOnLine > 1;
}

/** What nock calls to learn whether a request is a recording's. */
function matchersFor(recording: Recording, origin: string, { rules, policy, variables }: Comparison): Matchers {
  const { subject, normal } = recording;
  const lineKey = (request: CassetteRequest): string => new NormalRequest(request, rules).lineKey;
  const bodyKey = (request: CassetteRequest): string => new NormalRequest(rounded(request), rules).bodyKey;
  const agrees = (keyOf: (request: CassetteRequest) => string, uri: string, bytes?: Buffer): boolean => {
    const live = new CassetteRequest(subject.method, uri, subject.headers, bytes);
    const liveKey = keyOf(policy.blank(live));
    const restored = changed(variables.asReplayedBy(recording, normal.with(live)), { socket: undefined });
    return liveKey === keyOf(policy.blank(restored));
  };
  return {
    matchesTarget: (target) => agrees(lineKey, origin + target),
    matchesBody: (sent) => serialisedBodies(sent).some((bytes) => agrees(bodyKey, subject.uri, bytes)),
  };
}

/**
 * Resolves to real nock scopes that serve a cassette, one for each interaction. It never records. Inside a cassette or
 * stubs they are private to those; anywhere else they are global, as nock's always are.
 */
export async function toNock(name: string, options: CassetteOptions = {}): Promise<realNock.Scope[]> {
  const settings = resolveSettings({ ...options, mode: 'none' }, callerFile(toNock));
  const opened = await open({ name }, settings);
  const { path, exists, interactions, policy } = opened;
  if (!exists) {
    throw new CassetteError(
      'ERR_CASSETTE_UNREADABLE',
      `The cassette ${displayPath(path)} does not exist, and toNock never records. ` +
        'Record it with useCassette first.',
    );
  }
  if (interactions.some(({ messages }) => messages)) {
    throw optionError(`${displayPath(path)} holds a WebSocket, which nock can't serve. Replay it with useCassette.`);
  }
  if (!realNock.isActive()) realNock.activate();
  const owner = currentScope();
  const variables = new Variables(opened);
  const rules = new MatchRules(settings.matchOn, settings.volatile);
  const recordings = interactions.map((interaction): Recording => {
    const normal = new NormalRequest(interaction.request, rules, policy.blank);
    const uses = variables.usesIn(normal);
    const { subject } = uses?.normal ?? normal;
    const { lineKey, bodyKey } = new NormalRequest(rounded(subject), rules);
    return { interaction, uses, normal, subject, line: lineKey, body: bodyKey };
  });
  const bodiesByLine = indexBodies(recordings);

  return recordings.map((recording, index) => {
    const { subject, line, body } = recording;
    const { scheme, host } = splitUri(subject.uri);
    const origin = `${scheme}://${host}`;
    if (!URL.canParse(origin)) {
      throw optionError(
        `Interaction ${index + 1} of ${displayPath(path)} has no origin, which nock needs. ` +
          'If a placeholder stands for it, give its value in placeholders.',
      );
    }
    const bodies = bodiesByLine.get(line)!;
    const { matchesTarget, matchesBody } = matchersFor(recording, origin, { rules, policy, variables });
    const bodyMatcher = needsEqualBody(recording, rules, settings.onStale, bodies.size) ? matchesBody : undefined;
    const scope = owner ? privateScope(owner, origin) : realNock(origin);
    const isLastOfItsKind = bodies.get(body) === index;
    if (settings.allowRepeats && isLastOfItsKind) scope.persist();
    const interceptor = scope.intercept(matchesTarget, subject.method, bodyMatcher);
    return answer(interceptor, recording, origin, variables);
  });
}
