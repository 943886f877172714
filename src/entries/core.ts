// What every entry loads the shared code through. A runner may load a module anew, as after jest.resetModules(), and a
// second copy would know nothing of the first one's configuration and open cassettes.
import { channel } from 'node:diagnostics_channel';
import { mainGlobal, OWN_FILE } from '../platform/realm';

/** The copies that each realm has loaded, by their files. */
type Copies = WeakMap<object, Map<string | undefined, unknown>>;

/** A channel is a place that the whole process can find by name, without a global. A subscriber keeps it alive. */
function allCopies(): Copies {
  const registry: ReturnType<typeof channel> & { copies?: Copies } = channel('cassette-deck:copies');
  if (!registry.copies) {
    registry.copies = new mainGlobal.WeakMap();
    registry.subscribe(mainGlobal.Function.prototype as () => void);
  }
  return registry.copies;
}

const copies = allCopies().get(globalThis) ?? new Map<string | undefined, unknown>();
allCopies().set(globalThis, copies);
// eslint-disable-next-line @typescript-eslint/no-require-imports -- only the first copy loads it
if (!copies.has(OWN_FILE)) copies.set(OWN_FILE, require('./shared.js'));

export = copies.get(OWN_FILE);
