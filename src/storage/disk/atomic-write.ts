import { codeOf } from '../../errors';
import { dirname } from '../../platform/builtins';
import { sleep } from '../../platform/clock';
import { fsExtra } from '../../platform/dependencies';
import { ownerName } from './lock';

// On Windows a file can't be renamed or removed while a virus scanner or an indexer has it open.

const HELD_CODES = process.platform === 'win32' ? ['EPERM', 'EBUSY', 'EACCES'] : ['EPERM', 'EBUSY'];
const PAUSES = [5, 10, 20, 40, 80, 160, 320, 640];

/** Whether an error may mean that another program has the file open. */
export function isHeld(error: unknown): boolean {
  return HELD_CODES.includes(codeOf(error)!);
}

/** Runs a rename or a removal, and tries again for about a second while the file is held. */
export async function whenReleased(step: () => unknown): Promise<void> {
  for (const pause of PAUSES) {
    try {
      await step();
      return;
    } catch (error) {
      if (!isHeld(error)) throw error;
    }
    await sleep(pause);
  }
  await step();
}

export function remove(path: string): Promise<void> {
  return whenReleased(() => fsExtra().remove(path));
}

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
