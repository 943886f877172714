let tell = (message: string): void => process.emitWarning(message, 'CassetteWarning');

/** Has every notice go to `listener`, which tells the user in its own way. */
export function divertNotices(listener: (message: string) => void): void {
  tell = listener;
}

/** Tells the user something that is not a failure, as a process warning named `CassetteWarning`. */
export function notify(message: string): void {
  tell(message);
}

const toldKinds = new Set<string>();

/** The same, unless this process has had a notice of this kind. */
export function notifyOnce(kind: string, message: string): void {
  if (!toldKinds.has(kind)) notify(message);
  toldKinds.add(kind);
}

/** The same as the process exits, when a warning would no longer be printed. */
export function notifyNow(message: string): void {
  process.stderr.write(`(node:${process.pid}) CassetteWarning: ${message}\n`);
}

/** Whether `DEBUG` names this package, by the usual rules: a list, `*` wildcards and `-` exclusions. */
export function debugging(): boolean {
  const patterns = process.env.DEBUG?.split(/[\s,]+/) ?? [];
  const names = (pattern: string): boolean =>
    /^[\w*-]+(:\*)?$/.test(pattern) &&
    new RegExp(`^${pattern.replace(':*', '').replaceAll('*', '.*')}$`).test('cassette-deck');
  return patterns.some(names) && !patterns.some((pattern) => pattern.startsWith('-') && names(pattern.slice(1)));
}

export function debug(line: string): void {
  process.stderr.write(`cassette-deck ${printable(line)}\n`);
}

/** A word as this system's shell takes it. */
export function shellWord(word: string): string {
  if (process.platform === 'win32') return /^[\w./\\@:+=-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
  return /^[\w./@:+=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Up to `most` items, each on an indented line of its own, and a count of the rest. */
export function listed(items: string[], most: number): string {
  const rest = items.length > most ? [`and ${items.length - most} more`] : [];
  return [...items.slice(0, most), ...rest].map((item) => `\n  ${printable(item)}`).join('');
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Shows control characters as escapes, so that text from a file or a server can't drive a terminal. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
