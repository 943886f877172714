const LINE_FEED = 0x0a;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

const OTHER = 0;
const SPACE = 1;
const PUNCTUATION = 2;

const KINDS = Uint8Array.from({ length: 256 }, (_, code) => {
  const char = String.fromCharCode(code);
  if (/\s/.test(char)) return SPACE;
  return '"[]{}:,'.includes(char) ? PUNCTUATION : OTHER;
});

function kindAt(text: string, at: number): number {
  const code = text.charCodeAt(at);
  if (code < KINDS.length) return KINDS[code]!;
  return /\s/.test(text[at]!) ? SPACE : OTHER;
}

function skip(kind: number, text: string, start: number): number {
  let at = start;
  while (at < text.length && kindAt(text, at) === kind) at++;
  return at;
}

/** Where the string that opens at `start` ends. One that is never closed ends with its line. */
function endOfString(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === LINE_FEED) return at;
    if (code === BACKSLASH) at++;
  }
  return text.length;
}

function withoutEscapes(content: string): string {
  try {
    return JSON.parse(`"${content}"`);
  } catch {
    return content;
  }
}

/**
 * Steps through the tokens of JSON text, white space apart. It reads past errors, so it also serves NDJSON and event
 * streams.
 */
export class JsonCursor {
  start = 0;
  end = 0;
  isString = false;

  constructor(private readonly text: string) {}

  next(): boolean {
    const { text } = this;
    const start = skip(SPACE, text, this.end);
    if (start === text.length) return false;
    this.start = start;
    this.isString = text.charCodeAt(start) === QUOTE;
    if (this.isString) this.end = endOfString(text, start);
    else this.end = Math.max(skip(OTHER, text, start), start + 1);
    return true;
  }

  /** Whether the token is a string that a colon follows. */
  get isKey(): boolean {
    return this.isString && this.text[skip(SPACE, this.text, this.end)] === ':';
  }

  /** Where a string's content ends: at its closing quote, if it has one. */
  get contentEnd(): number {
    return this.end - this.start > 1 && this.text[this.end - 1] === '"' ? this.end - 1 : this.end;
  }

  /** A string's content with its escapes undone, or any other token's text. */
  get value(): string {
    if (!this.isString) return this.text.slice(this.start, this.end);
    const content = this.text.slice(this.start + 1, this.contentEnd);
    return content.includes('\\') ? withoutEscapes(content) : content;
  }
}
