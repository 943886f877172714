// A WebSocket's messages, from a parsed document.
import { type CassetteRequest, EMPTY } from '../../message/message';
import { type SocketMessage, socketMessage } from '../../message/socket-message';
import type { Fields } from '../../options/check';
import { readBodyInto, type SideFileReader } from './body-reader';
import { Malformed, type Place } from './unreadable';
import { readFields, readNamedLists, readText, readTextMap, readTrue, withKeys, wrongValue } from './value-reader';

export function readCount(value: unknown, place: Place): number {
  if (!Number.isInteger(value) || (value as number) < 0) throw wrongValue(value, place, 'a whole number');
  return value as number;
}

function readClose(stored: Fields, place: Place): SocketMessage {
  const { closed, code, reason = '' } = stored;
  if (closed !== 'client' && closed !== 'server') {
    throw wrongValue(closed, [...place, 'closed'], '"client" or "server"');
  }
  const number = code === undefined ? undefined : readCount(code, [...place, 'code']);
  if (number! > 0xffff) throw wrongValue(code, [...place, 'code'], 'a close code, such as 1000');
  return socketMessage(closed, 'close', Buffer.from(readText(reason, [...place, 'reason'])), number);
}

export function readMessage(value: unknown, place: Place, sideFile: SideFileReader): SocketMessage {
  const stored = readFields(value, place);
  const { sent, received, closed } = stored;
  if (Number(sent !== undefined) + Number(received !== undefined) + Number(closed !== undefined) !== 1) {
    throw new Malformed(place, 'must have exactly one of the keys sent, received and closed.');
  }
  if (closed !== undefined) return readClose(stored, place);
  const kind = readTrue(stored.binary, [...place, 'binary']) ? 'binary' : 'text';
  const message = socketMessage(sent === undefined ? 'server' : 'client', kind, EMPTY);
  readBodyInto(message.content, sent ?? received, [...place, sent === undefined ? 'received' : 'sent'], sideFile);
  withKeys(message.content as CassetteRequest, stored, place, { carries: readTextMap, varies: readNamedLists });
  return message;
}
