import { type Edit, editText } from '../text/edits';
import { applyEncodings } from '../text/escapes';

/** Credentials in Basic auth, which may hold a secret or a marker inside the base64. */
const BASIC = /(?<=Basic )[A-Za-z\d+/]{4,}={0,2}/g;

export function basicEdits(text: string, rewrite: (decoded: string) => Edit[]): Edit[] {
  if (!text.includes('Basic ')) return [];
  return [...text.matchAll(BASIC)].flatMap(({ 0: encoded, index }) => {
    const decoded = Buffer.from(encoded, 'base64').toString('latin1');
    const edits = rewrite(decoded);
    if (edits.length === 0) return [];
    return { start: index, end: index + encoded.length, text: applyEncodings(editText(decoded, edits), ['base64']) };
  });
}
