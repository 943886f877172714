// The keys of the file: where each may stand, and the order in which they are written.
import { DETAILS } from '../../message/failure';
import { SPELLING_KEYS } from './spelling/read';

/** The format that a save writes. Every earlier one is read too. */
export const FORMAT = 3;

/** The format's own keys in an object, each with the shape of the objects under it, or `null`. */
export type Shape = Map<string, Shape | null>;

function shape(plain: readonly string[], nested: Record<string, Shape> = {}): Shape {
  return new Map<string, Shape | null>([...plain.map((key) => [key, null] as const), ...Object.entries(nested)]);
}

const FORMS = ['file', 'json', 'indent', 'events', 'text', 'base64'];
const BODY = shape([...FORMS, 'encoded'], { spelling: shape(SPELLING_KEYS), original: shape([...FORMS, 'decodesTo']) });
const FAILURE_KEYS = ['name', 'code', 'message', ...DETAILS];
const FAILURE = shape(FAILURE_KEYS, { errors: shape(FAILURE_KEYS) });
const HEAD_KEYS = ['status', 'statusText', 'headers'];
/** What an interaction says of its place among the others. */
const ORDER_KEYS = ['order', 'late', 'turns', 'unordered'];
const FORMAT_2_KEYS = ['steps', 'arrivals', 'waits', 'follows'];

export const INTERACTION_KEYS = shape(
  ['recordedAt', 'answeredAt', 'acceptedAt', 'clock', ...ORDER_KEYS, ...FORMAT_2_KEYS, 'variables'],
  {
    messages: shape(['binary', 'carries', 'varies', 'closed', 'code', 'reason'], { sent: BODY, received: BODY }),
    request: shape(['method', 'uri', 'headers', 'socket', 'partial', 'unknown', 'carries', 'varies'], { body: BODY }),
    response: shape([...HEAD_KEYS, 'httpVersion', 'trailers', 'checksums', 'early', 'endsAfterRequest', 'open'], {
      informational: shape(HEAD_KEYS),
      body: BODY,
      error: FAILURE,
    }),
    error: FAILURE,
    timing: shape(['response', 'events']),
  },
);

/** The reading order of keys. Any other key follows these, by name. */
const KEY_ORDER = new Map(
  [
    'format',
    'interactions',
    'recordedAt',
    'answeredAt',
    'acceptedAt',
    'request',
    'response',
    'method',
    'uri',
    'socket',
    'status',
    'statusText',
    'httpVersion',
    'informational',
    'headers',
    'body',
    'sent',
    'received',
    'closed',
    'binary',
    'trailers',
    'checksums',
    'partial',
    'unknown',
    'carries',
    'varies',
    'early',
    'endsAfterRequest',
    'open',
    'error',
    'messages',
    'variables',
    'header',
    'claims',
    'listens',
    'head',
    'number',
    ...ORDER_KEYS,
    'timing',
    'file',
    'json',
    'indent',
    'spelling',
    'events',
    'text',
    'base64',
    'encoded',
    'original',
    'decodesTo',
    'name',
    'code',
    'message',
  ].map((key, rank) => [key, rank]),
);

/** A key's place in the reading order. */
export function rankOf(key: string): number {
  return KEY_ORDER.get(key) ?? KEY_ORDER.size;
}
