// Which tool wrote a document, going by its shape.
import { type Fields, isObject } from '../../options/check';
import { readBetamax } from './betamax';
import type { Reader } from './builder';
import { readGoVcr } from './go-vcr';
import { readHar } from './har';
import { readNock } from './nock';
import { readRubyVcr } from './ruby-vcr';
import { readUndici } from './undici';
import { textOf } from './values';
import { readVcrpy } from './vcrpy';

export interface Format {
  name: string;
  read: Reader;
}

const BETAMAX: Format = { name: 'Betamax', read: readBetamax };
const GO_VCR: Format = { name: 'go-vcr', read: readGoVcr };
const HAR: Format = { name: 'HAR', read: readHar };
const NOCK: Format = { name: 'nock', read: readNock };
const RUBY_VCR: Format = { name: 'Ruby VCR', read: readRubyVcr };
const UNDICI: Format = { name: 'undici snapshot', read: readUndici };
const VCRPY: Format = { name: 'vcrpy', read: readVcrpy };

function has(value: unknown, ...keys: string[]): value is Fields {
  return isObject(value) && keys.every((key) => key in value);
}

/** go-vcr, vcrpy and our own format all have the key "interactions". */
function recogniseInteractions(document: Fields): Format | undefined {
  const first: unknown = Array.isArray(document.interactions) ? document.interactions[0] : undefined;
  const request = has(first, 'request') ? first.request : undefined;
  const response = has(first, 'response') ? first.response : undefined;
  if (has(request, 'url') && has(response, 'code')) return GO_VCR;
  // Without "format", a file of our own differs from vcrpy's in having no version and a number for its status.
  const hasVcrpyStatus = has(response, 'status_code') || (has(response, 'status') && isObject(response.status));
  if (!('version' in document) && !hasVcrpyStatus) return undefined;
  // Only go-vcr has a version 2.
  return textOf(document.version) === '2' ? { ...VCRPY, name: GO_VCR.name } : VCRPY;
}

function recogniseObject(document: Fields): Format | undefined {
  if ('http_interactions' in document) {
    const recordedWith = textOf(document.recorded_with) ?? '';
    return /^betamax/i.test(recordedWith) ? BETAMAX : RUBY_VCR;
  }
  if (has(document.log, 'entries')) return HAR;
  if ('interactions' in document) return recogniseInteractions(document);
  const [first] = Object.values(document);
  const isSnapshot = has(first, 'request', 'responses') || has(first, 'request', 'response', 'timestamp');
  return isSnapshot ? UNDICI : undefined;
}

function recogniseList(document: unknown[]): Format | undefined {
  const [first] = document;
  if (has(first, 'hash', 'snapshot')) return UNDICI;
  if (document.length === 0 || has(first, 'scope', 'path')) return NOCK;
  if (!has(first, 'request', 'response')) return undefined;
  return has(first.request, 'host', 'protocol') ? VCRPY : RUBY_VCR;
}

/** The format of a parsed document, or `undefined` if it is no other tool's. */
export function recognise(document: unknown): Format | undefined {
  if (Array.isArray(document)) return recogniseList(document);
  return isObject(document) ? recogniseObject(document) : undefined;
}
