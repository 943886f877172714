// The quick way to read a file that is laid out as we write it: a few interactions at a time, through one small buffer.
// Neither the text nor the parsed document is ever held whole, and they are several times the size of the bodies.
import { isAscii, isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { MAX_FILE_BYTES } from '../limits';
import type { Interaction } from '../message/interaction';
import { protectIntegers } from '../message/json';
import { isFreeOfMarkers } from '../secrets/restore/secret-restorer';
import type { CassetteFile } from './cassette-file';
import { NEWEST_FORMAT } from './format-number';
import { readInteraction } from './format-reader';
import { readSideFile } from './side-files';

/** How a file starts in each format. All have one length. */
const STARTS = Array.from({ length: NEWEST_FORMAT }, (_, index) => `{\n  "format": ${index + 1},\n  "interactions": [`);
const END = '\n  ]\n}\n';
/** What follows each interaction but the last. A cut in any other place gives batches that do not parse. */
const BETWEEN = ',\n    {\n';

const LINE_FEED = 0x0a;
const OPENING_BRACKET = 0x5b;
const CLOSING_BRACKET = 0x5d;

const sharedBuffer = Buffer.allocUnsafeSlow(64 * 1024);

/** The text of the list of interactions, cut between two of them each time the buffer is full. */
function* batches(file: number): Generator<Buffer> {
  let buffer = sharedBuffer;
  const startLength = readSync(file, buffer, 0, STARTS[0]!.length, null);
  if (!STARTS.includes(buffer.toString('latin1', 0, startLength))) throw new Error('Another layout.');
  let filled = 0;
  while (true) {
    const bytesRead = readSync(file, buffer, filled, buffer.length - filled, null);
    if (bytesRead === 0) break;
    filled += bytesRead;
    if (buffer[0] !== LINE_FEED) throw new Error('Another layout.');
    if (filled < buffer.length) continue;
    const comma = buffer.lastIndexOf(BETWEEN, undefined, 'latin1');
    if (comma > 0) {
      yield buffer.subarray(0, comma + 1);
      // What follows the comma moves to the front, and starts the next batch.
      filled = buffer.copy(buffer, 0, comma + 1);
    } else {
      // One interaction fills the buffer, so it needs a larger one.
      buffer = Buffer.concat([buffer], buffer.length * 4);
    }
  }
  const listEnd = filled - END.length;
  if (listEnd < 0 || buffer.toString('latin1', listEnd, filled) !== END) throw new Error('Another layout.');
  yield buffer.subarray(0, listEnd + 1);
}

/** A batch has a spare byte at each end, for the brackets that make it a list. */
function textOf(batch: Buffer): string {
  batch[0] = OPENING_BRACKET;
  batch[batch.length - 1] = CLOSING_BRACKET;
  if (isAscii(batch)) return batch.toString('latin1');
  if (!isUtf8(batch)) throw new Error('Another encoding.');
  return batch.toString();
}

/** Gives `undefined` for a file that it can't read. The thorough reader then reads it, or says what is wrong. */
export function readInBatches(path: string): CassetteFile | undefined {
  const interactions: Interaction[] = [];
  const sideFiles: string[] = [];
  const sideFile = (name: string): Buffer => {
    sideFiles.push(name);
    return readSideFile(path, name, []);
  };
  let hasNoMarkers = true;
  let file: number | undefined;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size > MAX_FILE_BYTES) return undefined;
    file = openSync(path, 'r');
    for (const batch of batches(file)) {
      const text = textOf(batch);
      const items: unknown[] = JSON.parse(protectIntegers(text));
      if (items.length === 0) return undefined;
      for (const item of items) interactions.push(readInteraction(item, [], sideFile));
      hasNoMarkers &&= isFreeOfMarkers(text);
    }
    return { interactions, sideFiles, warnings: [], hasNoMarkers };
  } catch {
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
