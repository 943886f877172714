import { CassetteError, codeOf, messageOf } from '../errors';
import { noteAccepted } from '../message/accepted';
import { protectIntegers } from '../message/body/parsers/json';
import type { Interaction } from '../message/interaction';
import { aName, isObject } from '../options/check';
import { resolve } from '../platform/builtins';
import { lazyChunk } from '../platform/dependencies';
import { readFileSync, statSync } from '../platform/fs';
import { notify } from '../platform/notices';
import { logUsage } from '../project/usage';
import { withoutByteOrderMark } from '../text/byte-strings';
import { readSideFile } from './disk/side-files';
import { inferChecksums } from './format/checksums-reader';
import { readDocument } from './format/format-reader';
import { syntaxError } from './format/json-syntax';
import { checkFileSize, decodeText, refuseKnownDamage } from './format/text';
import { describePlace, Malformed, type Place, positionOf, unreadable } from './format/unreadable';

export interface CassetteFile {
  interactions: Interaction[];
  /** The name of the other tool's format that it is in, or `undefined` for our own. */
  foreign?: string;
  /** What the reader could not carry over, as whole sentences. */
  warnings: string[];
  /** The names of the side files that it uses. */
  sideFiles: string[];
  /** Our own format as parsed, so that a save can keep what it does not change. */
  document?: { interactions: object[] };
}

// eslint-disable-next-line @typescript-eslint/no-require-imports
const foreignChunk = lazyChunk((): typeof import('./foreign') => require('./foreign.js'));

/** vcrpy writes YAML under whatever name it is given, so the start of the text counts as well as the extension. */
const YAML_START = /^\s*(---|- request:|(http_)?interactions:|version:)/;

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
    refuseKnownDamage(path, text);
    const isYaml = /\.(ya?ml|zz)$/i.test(path) || YAML_START.test(text);
    if (isYaml) return foreignChunk().parseYaml(path, text);
    if (text.includes('<%')) foreignChunk().refuseErb(path, text);
    throw syntaxError(path, text);
  }
}

/** Parses JSON again if it holds integers that the first parse has rounded. */
function withExactIntegers(document: unknown, text: string): unknown {
  const isJson = /^\s*\{/.test(text);
  if (!isJson) return document;
  const protectedText = protectIntegers(text);
  return protectedText === text ? document : JSON.parse(protectedText);
}

function readOwnFormat(path: string, document: unknown): CassetteFile {
  const sideFiles: string[] = [];
  const sideFile = (name: string, place: Place): Buffer => {
    sideFiles.push(name);
    return readSideFile(path, name, place);
  };
  const interactions = readDocument(path, document, sideFile);
  return { interactions, warnings: [], sideFiles, document: document as CassetteFile['document'] };
}

function readAnyFormat(path: string, text: string): CassetteFile {
  const document = parseText(path, text);
  const namesItsFormat = isObject(document) && 'format' in document;
  if (!namesItsFormat) {
    const foreignFile = foreignChunk().readForeign(document, text, (name, place) => readSideFile(path, name, place));
    if (foreignFile) {
      foreignFile.interactions.forEach(noteAccepted);
      foreignFile.interactions.forEach(inferChecksums);
      return { ...foreignFile, sideFiles: [] };
    }
    const hasInteractions = isObject(document) && 'interactions' in document;
    if (!hasInteractions) {
      throw new Malformed(
        [],
        'is not a cassette in any format that cassette-deck reads. Ours has the keys "format" and "interactions".',
      );
    }
  }
  return readOwnFormat(path, withExactIntegers(document, text));
}

function textOf(path: string, contents: Buffer | string): string {
  if (typeof contents === 'string') return withoutByteOrderMark(contents);
  // A recording into an empty file of that name is plain JSON.
  const isDeflated = /\.zz$/i.test(path) && contents.toString('latin1', 0, 1) !== '{';
  const bytes = isDeflated ? foreignChunk().inflate(path, contents) : contents;
  return decodeText(path, bytes);
}

/** Reads the contents of a file in any known format. An empty file has not been recorded yet, and gives `undefined`. */
export function parseCassette(path: string, contents: Buffer | string | undefined): CassetteFile | undefined {
  if (contents === undefined || contents.length === 0) return undefined;
  const text = textOf(path, contents);
  if (!/\S/.test(text)) return undefined;
  try {
    return readAnyFormat(path, text);
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    const isJson = /^\s*[[{]/.test(text);
    const position = isJson ? positionOf(text, error.place) : undefined;
    throw unreadable(path, position, `${describePlace(error.place)} ${error.message}`);
  }
}

/** Reads a cassette from the disk. Gives `undefined` if it is not recorded yet. */
export function openCassette(path: string): CassetteFile | undefined {
  return parseCassette(path, readBytes(path));
}

/** Reads a file that must exist. An empty one has no interactions. */
export function loadFile(path: string): CassetteFile {
  const bytes = readBytes(path);
  if (!bytes) {
    throw new CassetteError(
      'ERR_CASSETTE_UNREADABLE',
      `Can't read ${path}: there is no such file or folder. Check the path.`,
    );
  }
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
