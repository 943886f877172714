// The MD5s that stand in the JSON replies of Amazon SQS: of each message received, and of each that the request sent.
import { type Fields, isObject } from '../../options/check';
import { tryParseJson } from '../body/parsers/json';
import { algorithmNamed } from './algorithms';
import type { Parts } from './in-headers';

/** Is shown an MD5, where its message stands, and the true MD5 if the message is at hand. Gives the value to use. */
export type SqsVisitor = (value: string, source: 'body' | 'request', sum: string | undefined) => string;

const MD5_FIELD = /("MD5Of(Message)?Body"\s*:\s*")([^"]*)/g;

/** Whether a response may hold such an MD5. */
export function hasSqsChecksum({ headers, body }: Parts): boolean {
  return Boolean(headers.get('content-type')?.includes('x-amz-json')) && body.includes('"MD5Of');
}

function fieldsOf(message: Parts | undefined): Fields {
  const value = message && tryParseJson(message.body.toString())?.value;
  return isObject(value) ? value : {};
}

function entriesWith(key: string, list: unknown): Fields[] {
  return Array.isArray(list) ? list.filter((entry) => isObject(entry) && typeof entry[key] === 'string') : [];
}

/** The message of each `MD5OfMessageBody` in the reply to a SendMessage or a SendMessageBatch. */
function sentMessages(reply: Fields, sent: Fields): unknown[] {
  if (!reply.Successful) return [sent.MessageBody];
  const byId = new Map(entriesWith('Id', sent.Entries).map(({ Id, MessageBody }) => [Id, MessageBody]));
  return entriesWith('MD5OfMessageBody', reply.Successful).map(({ Id }) => byId.get(Id));
}

function md5Of(message: unknown): string | undefined {
  return typeof message === 'string' ? algorithmNamed('md5')!(Buffer.from(message)).toString('hex') : undefined;
}

/** The body of `response`, with each MD5 as `visit` gives it. It is the same object if none changed. */
export function visitSqs(response: Parts, request: Parts | undefined, visit: SqsVisitor): Buffer {
  if (!hasSqsChecksum(response)) return response.body;
  const reply = fieldsOf(response);
  const received = entriesWith('MD5OfBody', reply.Messages).map(({ Body }) => Body);
  const messages = { body: received.values(), request: sentMessages(reply, fieldsOf(request)).values() };
  const text = response.body.toString('latin1');
  const edited = text.replace(MD5_FIELD, (_, lead: string, wasSent: string | undefined, value: string) => {
    const source = wasSent ? 'request' : 'body';
    return lead + visit(value, source, md5Of(messages[source].next().value));
  });
  return edited === text ? response.body : Buffer.from(edited, 'latin1');
}
