// Which headers a proxy passes on. See RFC 9110, section 7.6.1.
import type { IncomingMessage, OutgoingMessage } from 'node:http';
import { EMPTY } from '../message/message';

export type Header = [name: string, value: string];

const HOP_BY_HOP = /^(?:connection|keep-alive|proxy-(?:connection|auth.*)|te|transfer-encoding|upgrade)$/i;
/** Without these a message would be read differently, so `Connection` can't take them away. */
const ESSENTIAL = /^(?:content-length|host)$/i;

/** Node's flat list of names and values, in pairs. */
export function inPairs(raw: string[]): Header[] {
  const headers: Header[] = [];
  for (let at = 0; at < raw.length; at += 2) headers.push([raw[at]!, raw[at + 1]!]);
  return headers;
}

/** The headers of a message that are not about its connection, in their order and case. */
export function endToEnd({ rawHeaders, headers }: IncomingMessage): Header[] {
  const listed = headers.connection?.toLowerCase().split(/\s*,\s*/) ?? [];
  const isListed = (name: string): boolean => listed.includes(name.toLowerCase()) && !ESSENTIAL.test(name);
  return inPairs(rawHeaders).filter(([name]) => !HOP_BY_HOP.test(name) && !isListed(name));
}

/** The headers but those called `unwanted`, which is in lower case. */
export function omitting(headers: Header[], unwanted: string): Header[] {
  return headers.filter(([name]) => name.toLowerCase() !== unwanted);
}

export function headBytes(firstLine: string, headers: Header[]): Buffer {
  const lines = headers.map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.from(`${firstLine}\r\n${lines.join('')}\r\n`, 'latin1');
}

/** Headers as `http.request` takes them. A name that is repeated keeps its first case and all its values. */
export function byName(headers: Header[]): Record<string, string | string[]> {
  const entries = new Map<string, [string, string | string[]]>();
  for (const [name, value] of headers) {
    const key = name.toLowerCase();
    const earlier = entries.get(key);
    entries.set(key, earlier ? [earlier[0], [earlier[1], value].flat()] : [name, value]);
  }
  return Object.fromEntries(entries.values());
}

/** Node garbles a `Content-Disposition` beyond ASCII that it writes after `Content-Length`, so that one goes first. */
export function inWritableOrder(headers: Header[]): Header[] {
  const isAtRisk = ([name, value]: Header): boolean => /^content-disposition$/i.test(name) && /[\x80-\xff]/.test(value);
  if (!headers.some(isAtRisk)) return headers;
  return [...headers.filter(isAtRisk), ...headers.filter((header) => !isAtRisk(header))];
}

/** Sends a head ahead of its body. `flushHeaders` would garble any byte beyond ASCII. */
export function sendHead(message: OutgoingMessage): void {
  message.write(EMPTY);
}
