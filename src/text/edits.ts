/** A range to replace, and the byte string to put there. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** Applies edits, which are in order and do not overlap. */
export function editText(text: string, edits: Edit[]): string {
  let result = '';
  let copied = 0;
  for (const edit of edits) {
    result += text.slice(copied, edit.start) + edit.text;
    copied = edit.end;
  }
  return result + text.slice(copied);
}

/** As `editText`, for a body. With no edits it gives the same Buffer. */
export function editBuffer(bytes: Buffer, edits: Edit[]): Buffer {
  if (edits.length === 0) return bytes;
  const pieces: Buffer[] = [];
  let copied = 0;
  for (const edit of edits) {
    pieces.push(bytes.subarray(copied, edit.start), Buffer.from(edit.text, 'latin1'));
    copied = edit.end;
  }
  pieces.push(bytes.subarray(copied));
  return Buffer.concat(pieces);
}

/** Something found in a piece of text, placed in the whole text in which that piece starts at `offset`. */
export function shifted<T extends { start: number; end: number }>(found: T, offset: number): T {
  return { ...found, start: found.start + offset, end: found.end + offset };
}

/** The edits in order, without any that overlaps an earlier one. */
export function inOrder<T extends Omit<Edit, 'text'>>(edits: T[]): T[] {
  const kept: T[] = [];
  for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
    if (edit.start >= (kept.at(-1)?.end ?? 0)) kept.push(edit);
  }
  return kept;
}
