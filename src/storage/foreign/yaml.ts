// YAML as plain data. Every scalar stays text, so `1.0` and `007` keep their spelling, and no tag builds anything.
import type { Schema, Type as YamlType, YAMLException } from 'js-yaml';
import { yaml } from '../../platform/dependencies';
import { positionAt, unreadable } from '../format/unreadable';

/** Writers alias a repeated header list or body. A document that grows by more than this is made to exhaust memory. */
const MAX_GROWTH = 50;
const ALWAYS_ALLOWED = 4 * 1024 * 1024;

/** What stands for a Ruby regular expression, which some hand-edited cassettes have in place of a URI. */
export const RUBY_REGEXP = Symbol('!ruby/regexp');

/** js-yaml exports its own types, though its declarations leave them out. */
type YamlModule = ReturnType<typeof yaml> & { types: Record<'null' | 'merge', YamlType> };

let schema: Schema | undefined;

function decodeBinary(text: string | null): Buffer {
  return Buffer.from(text ?? '', 'base64');
}

function plainData(): Schema {
  const { FAILSAFE_SCHEMA, Type, types } = yaml() as YamlModule;
  const binaryTags = ['!binary', 'tag:yaml.org,2002:binary'];
  const binary = binaryTags.map((tag) => new Type(tag, { kind: 'scalar', construct: decodeBinary }));
  const regExp = new Type('!ruby/regexp', { kind: 'scalar', construct: () => RUBY_REGEXP });
  const anyTag = (['scalar', 'sequence', 'mapping'] as const).map((kind) => new Type('', { kind, multi: true }));
  return FAILSAFE_SCHEMA.extend({
    implicit: [types.null, types.merge],
    explicit: [...binary, regExp, ...anyTag],
  });
}

/** The size of a value with its aliases written out. One that holds itself, or nests without end, is infinite. */
function expandedSize(value: unknown, sizes: Map<object, number>, room = 200): number {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value.length + 1;
  if (typeof value !== 'object' || value === null) return 1;
  if (room === 0) return Infinity;
  const known = sizes.get(value);
  if (known !== undefined) return known;
  // This is what the value finds if it meets itself on the way down.
  sizes.set(value, Infinity);
  let size = 1;
  for (const item of Object.values(value)) size += expandedSize(item, sizes, room - 1);
  sizes.set(value, size);
  return size;
}

/** The words for an ERB template, which continue a sentence. */
export const ERB_PROBLEM =
  'holds an ERB template (<% %>), which only Ruby can evaluate. Render it, or put placeholders in its place.';

/** Refuses text that could not be parsed because it is an ERB template. */
export function refuseErb(path: string, text: string): void {
  const isFromRuby = text.includes('http_interactions') || text.includes('!ruby/');
  if (!isFromRuby) return;
  const at = text.indexOf('<%');
  if (at !== -1 && text.includes('%>', at)) throw unreadable(path, positionAt(text, at), `it ${ERB_PROBLEM}`);
}

export function parseYaml(path: string, text: string): unknown {
  let document: unknown;
  try {
    schema ??= plainData();
    document = yaml().load(text, { schema, json: true });
  } catch (error) {
    refuseErb(path, text);
    const { mark, reason } = error as YAMLException;
    const position = mark && { line: mark.line + 1, column: mark.column + 1 };
    throw unreadable(path, position, `it is not valid YAML: ${reason ?? 'it is too large or too deep'}.`);
  }
  const maxSize = Math.max(text.length * MAX_GROWTH, ALWAYS_ALLOWED);
  if (expandedSize(document, new Map()) > maxSize) {
    throw unreadable(
      path,
      undefined,
      `its YAML aliases expand to more than ${MAX_GROWTH} times its size, or without end.`,
    );
  }
  return document;
}
