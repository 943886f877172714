// beforeRecord and beforeReplay. A hook gets a copy, and what it leaves is checked and put back in shape.
import { failureOf } from '../message/failure';
import { HeaderList, headersFrom, headerValue, TOKEN } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { CassetteRequest, CassetteResponse, changed, EMPTY, type Message } from '../message/message';
import { isWholeUri } from '../message/uri';
import { aStatus, expecting, isObject } from '../options/check';
import type { InteractionHook } from './options';

function copyOf<T extends Message>(message: T): T {
  const { trailers } = message as Partial<CassetteResponse>;
  return changed<Message>(message, {
    headers: message.headers.copy(),
    body: Buffer.from(message.body),
    ...(trailers && { trailers: trailers.copy() }),
  }) as T;
}

function bodyOf(body: unknown, place: string): Buffer {
  if (body === undefined || body === null) return EMPTY;
  expecting('a Buffer or a string', () => typeof body === 'string' || ArrayBuffer.isView(body))(body, `${place}.body`);
  return Buffer.isBuffer(body) ? body : Buffer.from(body as string);
}

function reshape<T extends Message>(blank: T, given: T, place: string): T {
  const headers = given.headers instanceof HeaderList ? given.headers : headersFrom(given.headers ?? {});
  return Object.assign(blank, given, { headers, body: bodyOf(given.body, place) });
}

function checked(result: Interaction, place: string): Interaction {
  const isSound = isObject(result) && isObject(result.request) && isObject(result.response ?? result.error);
  expecting('{ request, response }, { request, error }, null or nothing', () => isSound)(result, place);
  const { request, response, error, recordedAt, timing } = result;
  expecting('an HTTP method', (method) => typeof method === 'string' && TOKEN.test(method))(
    request.method,
    `${place}.request.method`,
  );
  expecting('a whole URL', (uri) => typeof uri === 'string' && isWholeUri(uri))(request.uri, `${place}.request.uri`);
  const interaction: Interaction = {
    request: reshape(new CassetteRequest('', '', new HeaderList()), request, `${place}.request`),
    recordedAt,
    timing,
  };
  if (!response) return { ...interaction, error: failureOf(error) };
  aStatus(response.status, `${place}.response.status`);
  interaction.response = reshape(new CassetteResponse(0, '', new HeaderList()), response, `${place}.response`);
  interaction.response.statusText = headerValue('statusText', response.statusText ?? '');
  if (response.trailers && !(response.trailers instanceof HeaderList))
    interaction.response.trailers = headersFrom(response.trailers);
  return interaction;
}

/** The interactions as `hook` leaves them, without those that it drops. `name` is the option's, for errors. */
export async function applyHook(
  interactions: Interaction[],
  hook: InteractionHook,
  name: string,
): Promise<Interaction[]> {
  const kept: Interaction[] = [];
  for (const interaction of interactions) {
    const { request, response, error } = interaction;
    const copy = {
      ...interaction,
      request: copyOf(request),
      ...(response ? { response: copyOf(response) } : { error: { ...error! } }),
    };
    const result = await hook(copy);
    // An arrow function without braces returns whatever its one statement gives.
    const isReplacement = isObject(result) && !ArrayBuffer.isView(result);
    if (result !== null)
      kept.push(
        checked(
          {
            recordedAt: interaction.recordedAt,
            timing: interaction.timing,
            ...(isReplacement ? result : copy),
          } as Interaction,
          `${name}'s result`,
        ),
      );
  }
  return kept;
}
