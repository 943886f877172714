import realNock from 'nock';
import { open } from '../cassette/open';
import type { CassetteOptions } from '../cassette/options';
import { CassetteError } from '../errors';
import { MatchRules } from '../matching/rules';
import { ABANDONED, CLOSED, errorOf, type Failure } from '../message/failure';
import { headersFrom } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { tryParseJson } from '../message/json';
import { CassetteRequest, changed } from '../message/message';
import { splitUri } from '../message/uri';
import { toWire } from '../message/wire';
import { optionError } from '../options/check';
import { currentScope } from '../scope/ownership';
import { SecretRestorer } from '../secrets/restore/secret-restorer';
import { displayPath } from '../storage/names';
import { privateScope } from './private-scope';

const HANG_UP: Failure = { code: 'ECONNRESET', message: 'socket hang up' };

/** nock hands a body matcher parsed JSON or form fields, text, or the hex of bytes that are not UTF-8. */
function bodySpellings(body: unknown): Buffer[] {
  if (typeof body === 'string') return [Buffer.from(body), Buffer.from(body, 'hex')];
  const pairs = Object.entries(Object(body)).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, String(value)]),
  );
  return [Buffer.from(JSON.stringify(body)), Buffer.from(new URLSearchParams(pairs).toString())];
}

/** A JSON body as it is once nock has parsed it, with its large integers rounded. */
function rounded(request: CassetteRequest): CassetteRequest {
  const json = tryParseJson(request.text());
  return typeof json?.value === 'object'
    ? changed(request, { body: Buffer.from(JSON.stringify(json.value)) })
    : request;
}

function answer(
  interceptor: realNock.Interceptor,
  interaction: Interaction,
  origin: string,
  restorer: SecretRestorer,
): realNock.Scope {
  const {
    request: { method },
    response,
    error,
  } = interaction;
  const failure = error ?? response?.error;
  if (failure)
    return interceptor.replyWithError(
      errorOf(failure.code === CLOSED.code || failure.code === ABANDONED.code ? HANG_UP : failure),
    );
  return interceptor.reply(function (target, body) {
    const live = new CassetteRequest(method, origin + target, headersFrom(this.req.headers), bodySpellings(body)[0]);
    const { headers, pieces } = toWire(method, changed(restorer.play(interaction, live).response!, { open: false }));
    return [response!.status, Buffer.concat(pieces), headers.raw];
  });
}

/**
 * Resolves to real nock scopes that serve a cassette, one for each interaction. It never records. Inside a cassette or
 * stubs they are private to those; anywhere else they are global, as nock's always are.
 */
export async function toNock(name: string, options: CassetteOptions = {}): Promise<realNock.Scope[]> {
  const { path, exists, interactions, settings, policy } = await open(name, { ...options, mode: 'none' });
  if (!exists)
    throw new CassetteError(
      'ERR_CASSETTE_UNREADABLE',
      `The cassette ${displayPath(path)} does not exist, and toNock never records. Record it with useCassette first.`,
    );
  if (!realNock.isActive()) realNock.activate();
  const owner = currentScope();
  const restorer = new SecretRestorer(policy);
  const rules = new MatchRules(settings.matchOn, settings.volatile);
  const recordings = interactions.map((interaction) => {
    const subject = policy.blank(restorer.request(interaction.request));
    return { interaction, subject, line: rules.lineKey(subject), body: rules.bodyKey(rounded(subject)) };
  });
  /** For each request line, its bodies, each with the index of its last recording. */
  const bodiesByLine = new Map<string, Map<string, number>>();
  for (const [index, { line, body }] of recordings.entries())
    bodiesByLine.set(line, (bodiesByLine.get(line) ?? new Map<string, number>()).set(body, index));

  return recordings.map(({ interaction, subject, line, body }, index) => {
    const { scheme, host } = splitUri(subject.uri);
    const origin = `${scheme}://${host}`;
    if (!URL.canParse(origin))
      throw optionError(
        `Interaction ${index + 1} of ${displayPath(path)} has no origin, which nock needs. If a placeholder stands for it, give its value in placeholders.`,
      );
    // nock shows a matcher no headers, so a removed value is read from where its marker stands.
    const recorded = changed(interaction.request, { carries: undefined });
    const agrees = (keyOf: (request: CassetteRequest) => string, uri: string, bytes?: Buffer): boolean => {
      const live = new CassetteRequest(subject.method, uri, subject.headers, bytes);
      return keyOf(policy.blank(live)) === keyOf(policy.blank(restorer.request(recorded, live)));
    };
    // nock can't prefer an equal body, so the body must be equal wherever it is all that tells recordings apart.
    const needsBody =
      !subject.partial &&
      !subject.headers.get('content-type')?.startsWith('multipart/') &&
      (rules.parts.includes('body') || bodiesByLine.get(line)!.size > 1);
    const scope = owner ? privateScope(owner, origin) : realNock(origin);
    if (settings.allowRepeats && bodiesByLine.get(line)!.get(body) === index) scope.persist();
    const matchesBody = (sent: unknown): boolean =>
      bodySpellings(sent).some((bytes) => agrees((request) => rules.bodyKey(rounded(request)), subject.uri, bytes));
    const interceptor = scope.intercept(
      (target) => agrees((request) => rules.lineKey(request), origin + target),
      subject.method,
      needsBody ? matchesBody : undefined,
    );
    return answer(interceptor, interaction, origin, restorer);
  });
}
