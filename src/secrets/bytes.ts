// Secrets are looked for in byte strings, which hold one byte a character, as Node's header values do.
// That lets one search serve headers, URLs, text and binary bodies.

/** The UTF-8 bytes of `text`, as a byte string. */
export function toBytes(text: string): string {
  return /[\x80-\uffff]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

/** The text whose UTF-8 bytes are `bytes`. */
export function fromBytes(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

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
  for (const edit of edits) [result, copied] = [result + text.slice(copied, edit.start) + edit.text, edit.end];
  return result + text.slice(copied);
}

/** As `editText`, for a body. With no edits it gives the same Buffer. */
export function editBuffer(bytes: Buffer, edits: Edit[]): Buffer {
  if (edits.length === 0) return bytes;
  const pieces = edits.flatMap((edit, index) => [
    bytes.subarray(edits[index - 1]?.end ?? 0, edit.start),
    Buffer.from(edit.text, 'latin1'),
  ]);
  return Buffer.concat([...pieces, bytes.subarray(edits.at(-1)!.end)]);
}
