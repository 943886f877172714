// On Windows a file can't be renamed or removed while a virus scanner or an indexer has it open.
import { codeOf } from '../../errors';
import { sleep } from '../../platform/clock';
import { fsExtra } from '../../platform/dependencies';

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

/** Removes a file or a folder, if it is there. */
export function remove(path: string): Promise<void> {
  return whenReleased(() => fsExtra().remove(path));
}
