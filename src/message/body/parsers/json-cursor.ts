const SPACE = /\s*/y;
const BARE = /[^\s"[\]{}:,]*/y;
const UNESCAPED = /[^"\\\n]*/y;

function skip(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : text.length;
}

function skipSpace(text: string, start: number): number {
  const code = text.charCodeAt(start);
  return code > 0x20 && code < 0x7f ? start : skip(SPACE, text, start);
}

/** Where the string that opens at `start` ends. One that is never closed ends with its line. */
function endOfString(text: string, start: number): number {
  let at = skip(UNESCAPED, text, start + 1);
  while (text[at] === '\\') at = skip(UNESCAPED, text, at + 2);
  return text[at] === '"' ? at + 1 : at;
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
    const start = skipSpace(text, this.end);
    if (start === text.length) return false;
    this.start = start;
    this.isString = text[start] === '"';
    if (this.isString) this.end = endOfString(text, start);
    else this.end = '[]{}:,'.includes(text[start]!) ? start + 1 : skip(BARE, text, start);
    return true;
  }

  /** Whether the token is a string that a colon follows. */
  get isKey(): boolean {
    return this.isString && this.text[skipSpace(this.text, this.end)] === ':';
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
