import { CassetteError } from '../../errors';
import { jsonc } from '../../platform/dependencies';
import { printable } from '../../platform/notices';

/** The keys and indexes that lead to a value in a document. */
export type Place = (string | number)[];

/** Thrown by a reader for a value that it can't use. The caller adds the file, line and column. */
export class Malformed extends Error {
  /** `problem` continues a sentence that starts with the place, such as "must be a number." */
  constructor(
    readonly place: Place,
    problem: string,
  ) {
    super(problem);
  }
}

/** A line and a column, both from 1. */
export interface Position {
  line: number;
  column: number;
}

/** The error for a file that can't be read. `problem` is one or more whole sentences. */
export function unreadable(path: string, position: Position | undefined, problem: string): CassetteError {
  const where = position
    ? `${path}:${position.line}:${position.column} (line ${position.line}, column ${position.column})`
    : path;
  return new CassetteError(
    'ERR_CASSETTE_UNREADABLE',
    `Can't read ${where}: ${printable(problem)}\n` +
      `The file is untouched. Mend it, restore it from version control, or delete it to record again.`,
  );
}

export function positionAt(text: string, offset: number): Position {
  let line = 1;
  let lineStart = 0;
  let lineEnd = text.indexOf('\n');
  while (lineEnd !== -1 && lineEnd < offset) {
    line++;
    lineStart = lineEnd + 1;
    lineEnd = text.indexOf('\n', lineStart);
  }
  return { line, column: offset - lineStart + 1 };
}

/** Where a value stands in JSON text. For a missing value, where the nearest one around it stands. */
export function positionOf(text: string, place: Place): Position | undefined {
  try {
    const root = jsonc().parseTree(text)!;
    for (let depth = place.length; depth >= 0; depth--) {
      const node = jsonc().findNodeAtLocation(root, place.slice(0, depth));
      if (node) return positionAt(text, node.offset);
    }
  } catch {
    // The parser recurses, and the document is too deep for it. The place still names the value.
  }
  return undefined;
}

/** A place as JavaScript would write it. */
export function describePlace(place: Place): string {
  const steps = place.map((step, index) => {
    if (typeof step === 'number') return `[${step}]`;
    return index === 0 ? step : `.${step}`;
  });
  return steps.join('') || 'The document';
}
