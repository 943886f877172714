// Other tools' cassettes, told apart by shape. docs/migrating.md says what each can and can't hold.
import { MAX_FILE_BYTES } from '../../limits';
import type { Interaction } from '../../message/interaction';
import { isObject } from '../../options/check';
import { zlib } from '../../platform/dependencies';
import { unreadable } from '../unreadable';
import { readBetamax } from './betamax';
import { Builder, type Reader } from './builder';
import { readGoVcr } from './go-vcr';
import { readHar } from './har';
import { readNock } from './nock';
import { readRubyVcr } from './ruby-vcr';
import { readUndici } from './undici';
import { textOf } from './values';
import { readVcrpy } from './vcrpy';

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

function recognise(document: unknown): [format: string, read: Reader] | undefined {
  if (has(document, 'http_interactions')) {
    return /^betamax/i.test(textOf(document.recorded_with) ?? '')
      ? ['Betamax', readBetamax]
      : ['Ruby VCR', readRubyVcr];
  }
  if (has(document, 'log') && has(document.log, 'entries')) return ['HAR', readHar];
  if (has(document, 'interactions')) {
    const first: unknown = Array.isArray(document.interactions) ? document.interactions[0] : undefined;
    const response = has(first, 'response') ? first.response : undefined;
    if (has(first, 'request') && has(first.request, 'url') && has(response, 'code')) return ['go-vcr', readGoVcr];
    // Without "format", a file of our own differs from vcrpy's in having no version and a number for its status.
    const isVcrpy =
      'version' in document || has(response, 'status_code') || (has(response, 'status') && isObject(response.status));
    return isVcrpy ? [textOf(document.version) === '2' ? 'go-vcr' : 'vcrpy', readVcrpy] : undefined;
  }
  const first: unknown = Array.isArray(document)
    ? document[0]
    : isObject(document)
      ? Object.values(document)[0]
      : undefined;
  if (!Array.isArray(document))
    return has(first, 'request') && (has(first, 'responses') || has(first, 'response', 'timestamp'))
      ? ['undici snapshot', readUndici]
      : undefined;
  if (has(first, 'hash', 'snapshot')) return ['undici snapshot', readUndici];
  if (document.length === 0 || has(first, 'scope', 'path')) return ['nock', readNock];
  if (!has(first, 'request', 'response')) return undefined;
  return has(first.request, 'host', 'protocol') ? ['vcrpy', readVcrpy] : ['Ruby VCR', readRubyVcr];
}

/** Reads a document in another tool's format, or gives `undefined` if it is in none. `text` is what it was parsed from. */
export function readForeign(document: unknown, text: string): ForeignCassette | undefined {
  const [foreign, read] = recognise(document) ?? [];
  if (!foreign) return undefined;
  const builder = new Builder();
  read!(document, builder, text);
  return { foreign, interactions: builder.interactions, warnings: builder.warnings() };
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
