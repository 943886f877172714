import type { Interaction } from '../../message/interaction';
import { unreadable } from '../unreadable';

/** Another tool's cassette, read. */
export interface ForeignCassette {
  foreign: string;
  interactions: Interaction[];
  warnings: string[];
}

/** Parses YAML text. */
export function parseYaml(path: string, text: string): unknown {
  throw unreadable(path, undefined, `its ${text.length} characters are not JSON.`);
}

/** Inflates a compressed cassette. */
export function inflate(path: string, bytes: Buffer): Buffer {
  throw unreadable(path, undefined, `its ${bytes.length} bytes are not JSON.`);
}

/** Reads a document in another tool's format, or gives `undefined` if it is in none. */
export const readForeign: (path: string, document: unknown) => ForeignCassette | undefined = () => undefined;
