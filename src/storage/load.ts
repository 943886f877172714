import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { CassetteError, codeOf, messageOf } from '../errors';
import type { Interaction } from '../message/interaction';
import { protectIntegers } from '../message/json';
import { aName, isObject } from '../options/check';
import { notify } from '../platform/notices';
import { readInBatches } from './batch-reader';
import type * as Foreign from './foreign';
import { readDocument } from './format-reader';
import { syntaxError } from './json-syntax';
import { readSideFile } from './side-files';
import { checkFileSize, decodeText, refuseGitLeftovers } from './text';
import { describePlace, Malformed, positionOf, unreadable } from './unreadable';
import { logUsage } from './usage';

/** What a cassette file holds. */
export interface CassetteFile {
  interactions: Interaction[];
  /** The name of the other tool's format that it is in, or `undefined` for our own. */
  foreign?: string;
  /** What the reader could not carry over, as whole sentences. */
  warnings: string[];
  /** The names of the side files that it uses. */
  sideFiles: string[];
  /** Set where it is known that no removed value has to be put back in replay. */
  hasNoMarkers?: boolean;
  /** Our own format as parsed, so that a save can keep what it does not change. */
  document?: { interactions: object[] };
}

// eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only for another tool's file
const foreign = (): typeof Foreign => require('./foreign');

/** The bytes of a file, or `undefined` if there is none. */
export function readBytes(path: string): Buffer | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isFile()) throw unreadable(path, undefined, 'it is not a file.');
    checkFileSize(path, stats.size);
    return readFileSync(path);
  } catch (error) {
    if (error instanceof CassetteError) throw error;
    if (codeOf(error) === 'ENOENT') return undefined;
    throw unreadable(path, undefined, `${messageOf(error)}.`);
  }
}

function parseText(path: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    refuseGitLeftovers(path, text);
    // vcrpy writes YAML under whatever name it is given.
    const isYaml = /\.(ya?ml|zz)$/i.test(path) || /^\s*(---|- request:|(http_)?interactions:|version:)/.test(text);
    if (isYaml) return foreign().parseYaml(path, text);
    if (text.includes('<%')) foreign().refuseErb(path, text);
    throw syntaxError(path, text);
  }
}

function interpret(path: string, text: string, document: unknown): CassetteFile {
  const other = isObject(document) && 'format' in document ? undefined : foreign().readForeign(document, text);
  if (other) return { ...other, sideFiles: [] };
  if (!isObject(document) || !('format' in document || 'interactions' in document)) {
    throw new Malformed(
      [],
      'is not a cassette in any format that cassette-deck reads. Ours has the keys "format" and "interactions".',
    );
  }
  const protectedText = /^\s*\{/.test(text) ? protectIntegers(text) : text;
  const exact = protectedText === text ? document : JSON.parse(protectedText);
  const sideFiles: string[] = [];
  const interactions = readDocument(
    path,
    exact,
    (name, place) => (sideFiles.push(name), readSideFile(path, name, place)),
  );
  return { interactions, warnings: [], sideFiles, document: exact };
}

/** Reads the contents of a file in any known format. An empty file has not been recorded yet, and gives `undefined`. */
export function parseCassette(path: string, contents: Buffer | string | undefined): CassetteFile | undefined {
  if (contents === undefined || contents.length === 0) return undefined;
  const text =
    typeof contents === 'string'
      ? contents.replace(/^\uFEFF/, '')
      : decodeText(path, /\.zz$/i.test(path) ? foreign().inflate(path, contents) : contents);
  if (!/\S/.test(text)) return undefined;
  try {
    return interpret(path, text, parseText(path, text));
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    throw unreadable(
      path,
      /^\s*[[{]/.test(text) ? positionOf(text, error.place) : undefined,
      `${describePlace(error.place)} ${error.message}`,
    );
  }
}

/** Reads a file that must exist. An empty one has no interactions. */
export function loadFile(path: string): CassetteFile {
  const file = readInBatches(path);
  if (file) return file;
  const bytes = readBytes(path);
  if (!bytes)
    throw new CassetteError(
      'ERR_CASSETTE_UNREADABLE',
      `Can't read ${path}: there is no such file or folder. Check the path.`,
    );
  return parseCassette(path, bytes) ?? { interactions: [], warnings: [], sideFiles: [] };
}

/** Reads a cassette in our format or another tool's. Placeholders and redactions stand as they do in the file. */
export async function readCassette(path: string): Promise<{ interactions: Interaction[] }> {
  aName(path, 'The path');
  logUsage(resolve(path));
  const { interactions, warnings } = loadFile(resolve(path));
  for (const warning of warnings) notify(`${path}: ${warning}`);
  return { interactions };
}
