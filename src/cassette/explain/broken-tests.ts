// A run that renews a hook's cassette, and not every test that uses its ids, breaks those tests.
import { listed, notifyNow } from '../../platform/notices';
import { mainGlobal } from '../../platform/realm';
import { displayPath } from '../../project/names';
import { isSummedUp, logEvent } from '../../project/usage';
import type { Opened } from '../open';
import { brokenBy, idsGivenBy } from '../record/given-ids';
import type { Merged } from '../record/merge';

const MAX_NAMED = 5;

/** The ids that each renewed hook's cassette has lost. */
const renewed = new Map<string, string[]>();

/** The notice for the cassettes that a renewed one has left broken, once the run is over. */
export function brokenNotice(path: string, lostIds: string[]): string | undefined {
  const broken = brokenBy(path, lostIds).map(displayPath);
  if (broken.length === 0) return undefined;
  return (
    `The hook's cassette ${displayPath(path)} has new ids, so these no longer replay:${listed(broken, MAX_NAMED)}\n` +
    'Record their test file again with CASSETTE_MODE=all, and with no filter on its tests.'
  );
}

function tellOfEach(): void {
  for (const [path, ids] of renewed) {
    const notice = brokenNotice(path, ids);
    if (notice) notifyNow(notice);
  }
}

/** Notes a save that has replaced what a hook's cassette held. Only at the end is it known which tests were renewed too. */
export function noteRenewed({ path, isHook }: Opened, { before, all }: Merged): void {
  const kept = isHook ? idsGivenBy(all) : undefined;
  const lostIds = kept ? [...idsGivenBy(before)].filter((id) => !kept.has(id)) : [];
  if (lostIds.length === 0) return;
  if (isSummedUp) return logEvent(path, { event: 'renewed', lostIds });
  if (renewed.size === 0) mainGlobal.process.on('exit', tellOfEach);
  renewed.set(path, lostIds);
}
