// Other tools' cassettes, told apart by shape. docs/migrating.md says what each can and can't hold.
import { MAX_FILE_BYTES } from '../../limits';
import type { Interaction } from '../../message/interaction';
import { zlib } from '../../platform/builtins';
import type { SideFileReader } from '../format/body-reader';
import { unreadable } from '../format/unreadable';
import { Builder } from './builder';
import { recognise } from './recognise';

export { parseYaml, refuseErb } from './yaml';

export interface ForeignCassette {
  /** The format's name. */
  foreign: string;
  interactions: Interaction[];
  warnings: string[];
}

/** Reads a document that was parsed from `text`, or gives `undefined` if it is in no other tool's format. */
export function readForeign(document: unknown, text: string, sideFile: SideFileReader): ForeignCassette | undefined {
  const format = recognise(document);
  if (!format) return undefined;
  const builder = new Builder();
  format.read(document, builder, text, sideFile);
  return { foreign: format.name, interactions: builder.interactions, warnings: builder.warnings() };
}

/** The YAML inside one of Ruby VCR's `.zz` files. */
export function inflate(path: string, bytes: Buffer): Buffer {
  try {
    return zlib().inflateSync(bytes, { maxOutputLength: MAX_FILE_BYTES });
  } catch {
    throw unreadable(
      path,
      undefined,
      'a .zz file must be zlib-deflated YAML, within the size limit for a cassette, and this is not.',
    );
  }
}
