import { mainGlobal } from '../../platform/realm';

/** Whether Node has loaded one of its own modules. */
export function isBuiltinLoaded(name: string): boolean {
  const { moduleLoadList } = mainGlobal.process as unknown as { moduleLoadList: string[] };
  return moduleLoadList.includes(`NativeModule ${name}`);
}
