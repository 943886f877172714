// The quick way to read a file that is laid out as we write it: a few interactions at a time, through one small buffer.
// Neither the text nor the parsed document is ever held whole, and they are several times the size of the bodies.
import { isAscii, isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { MAX_FILE_BYTES } from '../limits';
import type { Interaction } from '../message/interaction';
import { protectIntegers } from '../message/json';
import { isFreeOfMarkers } from '../secrets/restore/secret-restorer';
import { FORMAT, readInteraction } from './format-reader';
import type { CassetteFile } from './load';
import { readSideFile } from './side-files';

const START = `{\n  "format": ${FORMAT},\n  "interactions": [`;
const END = '\n  ]\n}\n';
/** What follows each interaction but the last. A cut in any other place gives batches that do not parse. */
const BETWEEN = ',\n    {\n';

const shared = Buffer.allocUnsafeSlow(64 * 1024);

/** The text of the list of interactions, cut between two of them each time the buffer is full. */
function* batches(file: number): Generator<Buffer> {
  let buffer = shared;
  let filled = readSync(file, buffer, 0, START.length, null);
  if (buffer.toString('latin1', 0, filled) !== START) throw new Error('Another layout.');
  filled = 0;
  for (let count; (count = readSync(file, buffer, filled, buffer.length - filled, null)) > 0;) {
    filled += count;
    if (buffer[0] !== 0x0a) throw new Error('Another layout.');
    if (filled < buffer.length) continue;
    const cut = buffer.lastIndexOf(BETWEEN, undefined, 'latin1');
    if (cut <= 0) buffer = Buffer.concat([buffer], buffer.length * 4);
    else {
      yield buffer.subarray(0, cut + 1);
      filled = buffer.copy(buffer, 0, cut + 1);
    }
  }
  if (filled < END.length || buffer.toString('latin1', filled - END.length, filled) !== END)
    throw new Error('Another layout.');
  yield buffer.subarray(0, filled - END.length + 1);
}

/** A batch has a spare byte at each end, for the brackets that make it a list. */
function textOf(batch: Buffer): string {
  batch[0] = 0x5b;
  batch[batch.length - 1] = 0x5d;
  if (isAscii(batch)) return batch.toString('latin1');
  if (!isUtf8(batch)) throw new Error('Another encoding.');
  return batch.toString();
}

/** Gives `undefined` for any file that it can't read. The thorough reader then reads it, or says what is wrong and where. */
export function readInBatches(path: string): CassetteFile | undefined {
  const interactions: Interaction[] = [];
  const sideFiles: string[] = [];
  const sideFile = (name: string): Buffer => (sideFiles.push(name), readSideFile(path, name, []));
  let hasNoMarkers = true;
  let file: number | undefined;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile() || stats.size > MAX_FILE_BYTES) return undefined;
    for (const batch of batches((file = openSync(path, 'r')))) {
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
