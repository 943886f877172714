import { aName, optionError } from '../options/check';
import type { ReplyInit } from './reply';

const REQUEST_LINE = /(?<method>[A-Za-z*-]+)[ \t]+(?<url>\S+?)/.source;
const HEADER_LINES = /(?<headers>[ \t]*\r?\n[^]*?)??/.source;
const STATUS_AND_BODY = /(?<status>\d{3})(?:\s*:(?<body>[^]*))?/.source;
const RULE = new RegExp(String.raw`^\s*${REQUEST_LINE}${HEADER_LINES}\s*->\s*${STATUS_AND_BODY}\s*$`);

function splitHeader(line: string): [name: string, value: string] {
  const colon = line.indexOf(':');
  return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
}

/** Reads `METHOD URL -> STATUS :BODY`, with any response headers on lines of their own before the arrow. */
export function parseRule(rule: string): { method: string; url: string; reply: ReplyInit } {
  aName(rule, 'A rule');
  const { method, url, headers = '', status, body } = RULE.exec(rule)?.groups ?? {};
  const lines = headers
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  if (!method || !url || lines.some((line) => line.indexOf(':') < 1)) {
    throw optionError(
      `Can't read the rule ${JSON.stringify(rule)}. Write it as 'GET https://example.com/ping -> 200 :pong', ` +
        `with any "Name: value" headers on lines of their own before the arrow.`,
    );
  }
  // A rule in a template literal ends with a line break and the indent of its closing quote.
  const text = body?.replace(/\r?\n\s*$/, '');
  return { method, url, reply: { status: Number(status), headers: lines.map(splitHeader), text } };
}
