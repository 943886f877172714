// What the commands print. Text from a cassette goes through `printable` before it gets here, or through `complain`.
import { styleText } from 'node:util';
import { now } from '../platform/clock';
import { ms } from '../platform/dependencies';
import { printable } from '../platform/notices';

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow' | 'cyan';

let progressAt = now();
let showsProgress = false;

function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

function wantsColour(stream: NodeJS.WriteStream): boolean {
  const { FORCE_COLOR: forced, NO_COLOR: refused } = process.env;
  if (refused) return false;
  return forced ? !/^(?:0|false)$/.test(forced) : isTerminal(stream);
}

export function styled(style: Style, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  return wantsColour(stream) ? styleText(style, text, { validateStream: false }) : text;
}

/** Shows how far a long run has got, on a terminal. */
export function progress(done: number, total: number): void {
  if (!isTerminal(process.stderr) || now() - progressAt < 200) return;
  progressAt = now();
  showsProgress = true;
  process.stderr.write(`\r${done} of ${total}`);
}

function clearProgress(): void {
  if (showsProgress) process.stderr.write('\r\x1b[K');
  showsProgress = false;
}

export function say(lines: string[]): void {
  clearProgress();
  if (lines.length > 0) process.stdout.write(`${lines.join('\n')}\n`);
}

/** Prints a value as JSON. `JSON.stringify` leaves some control characters as they are. */
export function sayJson(value: unknown): void {
  sayJsonText(JSON.stringify(value, null, 2));
}

/** Prints JSON that has been written already. */
export function sayJsonText(text: string): void {
  say(text.split('\n').map(printable));
}

export function complain(message: string, style: Style = 'red'): void {
  clearProgress();
  const text = message.split('\n').map(printable).join('\n');
  process.stderr.write(`${styled(style, text, process.stderr)}\n`);
}

/** Rows with their cells lined up. The columns numbered in `right` hold numbers. */
export function columns(rows: string[][], right: number[] = []): string[] {
  const widthOf = (column: number): number => rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0);
  const [firstRow = []] = rows;
  const widths = firstRow.map((_, column) => widthOf(column));
  const pad = (cell: string, column: number): string => {
    const width = widths[column]!;
    return right.includes(column) ? cell.padStart(width) : cell.padEnd(width);
  };
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}

export function formatSize(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  if (bytes < 1024 * 1024) return `${(bytes / 1024).toFixed(1)} KiB`;
  return `${(bytes / 1024 / 1024).toFixed(1)} MiB`;
}

/** Milliseconds for people, such as `3 days`. */
export function formatDuration(duration: number): string {
  return ms()(duration, { long: true });
}

export function formatAge(date: Date): string {
  return formatDuration(Math.max(now() - date.getTime(), 1000));
}
