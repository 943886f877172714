import { aName, optionError } from '../options/check';
import type { ReplyInit } from './reply';

const RULE =
  /^\s*(?<method>[A-Za-z*-]+)[ \t]+(?<url>\S+?)(?<headers>[ \t]*\r?\n[^]*?)??\s*->\s*(?<status>\d{3})(?:\s*:(?<body>[^]*))?\s*$/;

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
      `Can't read the rule ${JSON.stringify(rule)}. Write it as 'GET https://example.com/ping -> 200 :pong', with any "Name: value" headers on lines of their own before the arrow.`,
    );
  }
  const pairs = lines.map((line): [string, string] => [
    line.slice(0, line.indexOf(':')).trim(),
    line.slice(line.indexOf(':') + 1).trim(),
  ]);
  // A rule in a template literal ends with a line break and the indent of its closing quote.
  return { method, url, reply: { status: Number(status), headers: pairs, text: body?.replace(/\r?\n\s*$/, '') } };
}
