import { mainGlobal } from '../../platform/realm';

const loaded = new Set<string>();
let counted = 0;

/** Whether Node has loaded one of its own modules. */
export function isBuiltinLoaded(name: string): boolean {
  const { moduleLoadList } = mainGlobal.process as unknown as { moduleLoadList: string[] };
  for (; counted < moduleLoadList.length; counted++) loaded.add(moduleLoadList[counted]!.replace(/^NativeModule /, ''));
  return loaded.has(name);
}

/** The exports of the loaded CommonJS modules whose paths match. The list is searched again only when it changes. */
export function loadedModules<Exports>(pattern: RegExp): () => (Exports | undefined)[] {
  let searchedCount = 0;
  let matching: string[] = [];
  return () => {
    const paths = Object.keys(require.cache ?? {});
    if (paths.length !== searchedCount) {
      searchedCount = paths.length;
      matching = paths.filter((path) => pattern.test(path));
    }
    return matching.map((path) => require.cache[path]?.exports);
  };
}

/** The classes of one library that have turned up so far, from any copy of it, to be hooked with each scope. */
export class KnownClasses {
  /** Held weakly, since a test runner may load a copy for each test file. */
  private readonly references = new Set<WeakRef<object>>();
  private readonly prototypes = new WeakSet<object>();

  constructor(private readonly hookClass: (prototype: object) => void) {}

  /** Whether a class has turned up before. */
  has(prototype: object): boolean {
    return this.prototypes.has(prototype);
  }

  /** Hooks a class that has not. */
  add(prototype: object): void {
    this.prototypes.add(prototype);
    this.references.add(new WeakRef(prototype));
    this.hookClass(prototype);
  }

  /** Hooks them all, until the hooks are removed. */
  hookAll(): void {
    for (const reference of this.references) {
      const prototype = reference.deref();
      if (prototype) this.hookClass(prototype);
      else this.references.delete(reference);
    }
  }
}
