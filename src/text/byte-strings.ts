// A byte string holds one byte a character, as Node's header values do.
// That lets one search serve headers, URLs, text and binary bodies.

/** The UTF-8 bytes of `text`, as a byte string. */
export function toBytes(text: string): string {
  return /[\x80-\uffff]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

/** The text whose UTF-8 bytes are `bytes`. */
export function fromBytes(bytes: string): string {
  return /[\x80-\xff]/.test(bytes) ? Buffer.from(bytes, 'latin1').toString() : bytes;
}

export function withoutByteOrderMark(text: string): string {
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}
/** A copy of text from a file, to keep for the report. A slice would keep all that it was cut from in memory. */
export function detached(text: string): string {
  return Buffer.from(text).toString();
}
