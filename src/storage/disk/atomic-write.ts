import { fsExtra } from '../../platform/dependencies';
import { dirname } from '../../platform/path';
import type { Pieces } from '../format/pieces';
import { ownerName } from './lock';
import { remove, whenReleased } from './retry';

/** The end of the name of a draft, which a save that is killed leaves behind. */
export const DRAFT_FILE = /\.\d+\+[^+]*\+\w+\.tmp$/;

/** `writev` stops short on a full disk, and it is the next call that fails. */
async function writePieces(file: number, pieces: Pieces): Promise<void> {
  for (const piece of pieces) {
    const { bytesWritten } = await fsExtra().writev(file, [piece]);
    if (bytesWritten < piece.length) await fsExtra().writeFile(file, piece.subarray(bytesWritten));
  }
}

/** Replaces a file in one step, so that a crash leaves the old one or the new one. A link keeps pointing at it. */
export async function writeAtomically(path: string, pieces: Pieces): Promise<void> {
  const fs = fsExtra();
  const old = fs.statSync(path, { throwIfNoEntry: false });
  const target = old ? fs.realpathSync(path) : path;
  const draft = `${target}.${ownerName()}.tmp`;
  try {
    await fs.ensureDir(dirname(draft));
    const file = await fs.open(draft, 'w', old?.mode);
    await writePieces(file, pieces).finally(() => fs.close(file));
    await whenReleased(() => fs.rename(draft, target));
  } catch (error) {
    await remove(draft).catch(() => {});
    throw error;
  }
}
