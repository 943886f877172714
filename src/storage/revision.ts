// The text that a save writes, from the file as it is and the change that is wanted.
import { CassetteError } from '../errors';
import type { Interaction } from '../message/interaction';
import { shellWord } from '../platform/notices';
import { writeDocument, writeInteraction } from './format/document-text';
import { type SideFileWriter, formatTime, storeInteraction } from './format/format-writer';
import { checkFileSize } from './format/text';
import type { CassetteFile } from './load';

/**
 * Gives the interactions to save, from the file as it is at that moment. Those that it takes from `current` keep
 * their text, but for a new `recordedAt`. A copy of one is written anew, with the keys that a person added.
 */
export type Revision = (current: CassetteFile | undefined) => Interaction[];

/** An interaction as the file had it, before a revision could change its time. */
interface Saved {
  stored: object;
  recordedAt: Date | undefined;
}

const SEPARATOR_BYTES = ',\n'.length;

/** The command that turns another tool's file into a cassette. */
export function convertCommand(path: string): string {
  return `npx cassette-deck convert ${shellWord(path.startsWith('-') ? `./${path}` : path)} --out converted`;
}

export function foreignError(path: string, format: string, purpose = 'record'): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_FOREIGN',
    `${path} is in ${format} format, which is replayed but never written. To ${purpose}, convert it first:\n` +
      `  ${convertCommand(path)}`,
  );
}

function savedIn(file: CassetteFile | undefined): Map<Interaction, Saved> {
  const saved = new Map<Interaction, Saved>();
  file?.interactions.forEach((interaction, index) => {
    const stored = file.document!.interactions[index]!;
    saved.set(interaction, { stored, recordedAt: interaction.recordedAt });
  });
  return saved;
}

function storedForm(interaction: Interaction, saved: Saved | undefined, sideFile?: SideFileWriter): object {
  if (!saved) return storeInteraction(interaction, sideFile);
  if (saved.recordedAt === interaction.recordedAt) return saved.stored;
  return { ...saved.stored, recordedAt: formatTime(interaction.recordedAt!) };
}

/** The text of a cassette that holds `stored`. `extras` are the keys at its top. */
export function renderDocument(path: string, stored: object[], extras: object | undefined): string {
  let size = 0;
  const texts = stored.map((interaction) => {
    const text = writeInteraction(interaction);
    size += Buffer.byteLength(text) + SEPARATOR_BYTES;
    checkFileSize(path, size);
    return text;
  });
  return writeDocument(texts, extras);
}

/** The interactions after `revise`, as they are to stand in the document. */
export function applyRevision(
  path: string,
  current: CassetteFile | undefined,
  revise: Revision,
  sideFile?: SideFileWriter,
): object[] {
  if (current?.foreign) throw foreignError(path, current.foreign);
  const saved = savedIn(current);
  return revise(current).map((interaction) => storedForm(interaction, saved.get(interaction), sideFile));
}

/** Whether `current` holds exactly these already, however it is laid out and whatever its format. */
export function holdsAlready(current: CassetteFile | undefined, stored: object[]): boolean {
  const old = current?.document?.interactions;
  const isSame = (a: object, b: object): boolean => a === b || writeInteraction(a) === writeInteraction(b);
  return old?.length === stored.length && old.every((interaction, index) => isSame(interaction, stored[index]!));
}
