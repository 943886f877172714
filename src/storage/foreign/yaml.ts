// YAML as plain data. Every scalar stays text, so `1.0` and `007` keep their spelling, and no tag builds anything.
import type { Schema, YAMLException } from 'js-yaml';
import { yaml } from '../../platform/dependencies';
import { positionAt, unreadable } from '../unreadable';

/** Writers alias a repeated header list or body. A document that grows by more than this is made to exhaust memory. */
const MAX_GROWTH = 50;
const ALWAYS_ALLOWED = 4 * 1024 * 1024;

/** What stands for a Ruby regular expression, which some hand-edited cassettes have in place of a URI. */
export const RUBY_REGEXP = Symbol('!ruby/regexp');

let schema: Schema | undefined;

function plainData(): Schema {
  const { FAILSAFE_SCHEMA, Type, types } = yaml() as ReturnType<typeof yaml> & {
    types: Record<'null' | 'merge', InstanceType<ReturnType<typeof yaml>['Type']>>;
  };
  const binary = ['!binary', 'tag:yaml.org,2002:binary'].map(
    (tag) => new Type(tag, { kind: 'scalar', construct: (text: string | null) => Buffer.from(text ?? '', 'base64') }),
  );
  const anyTag = (['scalar', 'sequence', 'mapping'] as const).map((kind) => new Type('', { kind, multi: true }));
  return FAILSAFE_SCHEMA.extend({
    implicit: [types.null, types.merge],
    explicit: [...binary, new Type('!ruby/regexp', { kind: 'scalar', construct: () => RUBY_REGEXP }), ...anyTag],
  });
}

/** The size of a value with its aliases written out. One that holds itself, or nests without end, is infinite. */
function expandedSize(value: unknown, sizes: Map<object, number>, room = 200): number {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value.length + 1;
  if (typeof value !== 'object' || value === null) return 1;
  if (room === 0) return Infinity;
  if (!sizes.has(value)) {
    sizes.set(value, Infinity);
    sizes.set(
      value,
      Object.values(value).reduce<number>((sum, item) => sum + expandedSize(item, sizes, room - 1), 1),
    );
  }
  return sizes.get(value)!;
}

/** The words for an ERB template, which continue a sentence. */
export const ERB_PROBLEM =
  'holds an ERB template (<% %>), which only Ruby can evaluate. Render it, or put placeholders in its place.';

/** Refuses text that could not be parsed because it is an ERB template. */
export function refuseErb(path: string, text: string): void {
  const at = text.includes('http_interactions') || text.includes('!ruby/') ? text.indexOf('<%') : -1;
  if (at !== -1 && text.includes('%>', at)) throw unreadable(path, positionAt(text, at), `it ${ERB_PROBLEM}`);
}

/** Parses YAML text. */
export function parseYaml(path: string, text: string): unknown {
  let document: unknown;
  try {
    document = yaml().load(text, { schema: (schema ??= plainData()), json: true });
  } catch (error) {
    refuseErb(path, text);
    const { mark, reason } = error as YAMLException;
    throw unreadable(
      path,
      mark && { line: mark.line + 1, column: mark.column + 1 },
      `it is not valid YAML: ${reason ?? 'it is too large or too deep'}.`,
    );
  }
  if (expandedSize(document, new Map()) > Math.max(text.length * MAX_GROWTH, ALWAYS_ALLOWED)) {
    throw unreadable(
      path,
      undefined,
      `its YAML aliases expand to more than ${MAX_GROWTH} times its size, or without end.`,
    );
  }
  return document;
}
