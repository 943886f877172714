// Other tools' cassettes, told apart by shape. docs/migrating.md says what each can and can't hold.
/* eslint-disable @typescript-eslint/no-require-imports -- a reader is loaded only for a file in its format */
import { MAX_FILE_BYTES } from '../../limits';
import type { Interaction } from '../../message/interaction';
import { isObject } from '../../options/check';
import { zlib } from '../../platform/dependencies';
import { unreadable } from '../unreadable';
import { Builder, type Reader } from './builder';
import { textOf } from './values';

export { parseYaml, refuseErb } from './yaml';

/** Another tool's cassette, read. */
export interface ForeignCassette {
  /** The format's name. */
  foreign: string;
  interactions: Interaction[];
  warnings: string[];
}

function has(value: unknown, ...keys: string[]): value is Record<string, unknown> {
  return isObject(value) && keys.every((key) => key in value);
}

function recognise(document: unknown): [format: string, load: () => { read: Reader }] | undefined {
  if (has(document, 'http_interactions')) {
    return /^betamax/i.test(textOf(document.recorded_with) ?? '') ? ['Betamax', () => require('./betamax')] : ['Ruby VCR', () => require('./ruby-vcr')];
  }
  if (has(document, 'log') && has(document.log, 'entries')) return ['HAR', () => require('./har')];
  if (has(document, 'interactions')) {
    const first: unknown = Array.isArray(document.interactions) ? document.interactions[0] : undefined;
    const response = has(first, 'response') ? first.response : undefined;
    if (has(first, 'request') && has(first.request, 'url') && has(response, 'code')) return ['go-vcr', () => require('./go-vcr')];
    // Without "format", a file of our own differs from vcrpy's in having no version and a number for its status.
    const isVcrpy = 'version' in document || has(response, 'status_code') || (has(response, 'status') && isObject(response.status));
    return isVcrpy ? [textOf(document.version) === '2' ? 'go-vcr' : 'vcrpy', () => require('./vcrpy')] : undefined;
  }
  const first: unknown = Array.isArray(document) ? document[0] : isObject(document) ? Object.values(document)[0] : undefined;
  if (!Array.isArray(document)) return has(first, 'request') && (has(first, 'responses') || has(first, 'response', 'timestamp')) ? ['undici snapshot', () => require('./undici')] : undefined;
  if (has(first, 'hash', 'snapshot')) return ['undici snapshot', () => require('./undici')];
  if (document.length === 0 || has(first, 'scope', 'path')) return ['nock', () => require('./nock')];
  if (!has(first, 'request', 'response')) return undefined;
  return has(first.request, 'host', 'protocol') ? ['vcrpy', () => require('./vcrpy')] : ['Ruby VCR', () => require('./ruby-vcr')];
}

/** Reads a document in another tool's format, or gives `undefined` if it is in none. `text` is what it was parsed from. */
export function readForeign(document: unknown, text: string): ForeignCassette | undefined {
  const [foreign, load] = recognise(document) ?? [];
  if (!foreign) return undefined;
  const builder = new Builder();
  load!().read(document, builder, text);
  return { foreign, interactions: builder.interactions, warnings: builder.warnings() };
}

/** The YAML inside one of Ruby VCR's `.zz` files. */
export function inflate(path: string, bytes: Buffer): Buffer {
  try {
    return zlib().inflateSync(bytes, { maxOutputLength: MAX_FILE_BYTES });
  } catch {
    throw unreadable(path, undefined, 'a .zz file must be zlib-deflated YAML, within the size limit for a cassette, and this is not.');
  }
}
