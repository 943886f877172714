import { dirname } from '../../platform/builtins';
import { fsExtra } from '../../platform/dependencies';
import { ownerName } from './lock';
import { remove, whenReleased } from './retry';

/** The end of the name of a draft, which a save that is killed leaves behind. */
export const DRAFT_FILE = /\.\d+\+[^+]*\+\w+\.tmp$/;

/** Replaces a file in one step, so that a crash leaves the old one or the new one. A link keeps pointing at it. */
export async function writeAtomically(path: string, data: string | Buffer): Promise<void> {
  const fs = fsExtra();
  const old = fs.statSync(path, { throwIfNoEntry: false });
  const target = old ? fs.realpathSync(path) : path;
  const draft = `${target}.${ownerName()}.tmp`;
  try {
    await fs.ensureDir(dirname(draft));
    await fs.writeFile(draft, data, { mode: old?.mode });
    await whenReleased(() => fs.rename(draft, target));
  } catch (error) {
    await remove(draft).catch(() => {});
    throw error;
  }
}
