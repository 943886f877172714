// Git takes a side file that holds text for text, and with core.autocrlf it converts the line ends.
import { digest } from '../../message/digest';
import { join } from '../../platform/builtins';
import { fsExtra } from '../../platform/dependencies';

const KEEP_BYTES = '*.bin -text';
const CARRIAGE_RETURN = 0x0d;
const LINE_FEED = 0x0a;

function withLineEnds(bytes: Buffer, lineEnd: string): Buffer {
  return Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, lineEnd), 'latin1');
}

/** The bytes that had `hash` before their line ends were converted, or `undefined` if that is not what happened. */
export function beforeConversion(bytes: Buffer, hash: string): Buffer | undefined {
  for (const lineEnd of ['\n', '\r\n']) {
    const restored = withLineEnds(bytes, lineEnd);
    if (digest(restored) === hash) return restored;
  }
  return undefined;
}

/** Whether `bytes` are text with both kinds of line end, whose conversion can't be undone. */
export function hasMixedLineEnds(bytes: Buffer): boolean {
  if (bytes.includes(0) || !bytes.includes('\r\n')) return false;
  for (let at = bytes.indexOf(LINE_FEED); at !== -1; at = bytes.indexOf(LINE_FEED, at + 1)) {
    if (bytes[at - 1] !== CARRIAGE_RETURN) return true;
  }
  return false;
}

/** Tells git to leave the side files in `folder` as they are. */
export async function forbidConversion(folder: string): Promise<void> {
  const fs = fsExtra();
  const path = join(folder, '.gitattributes');
  const old = fs.existsSync(path) ? await fs.readFile(path, 'utf8') : '';
  if (old.split(/\r?\n/).includes(KEEP_BYTES)) return;
  const separator = old === '' || old.endsWith('\n') ? '' : '\n';
  await fs.appendFile(path, `${separator}${KEEP_BYTES}\n`);
}
