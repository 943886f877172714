import { stableStringify } from '../platform/dependencies';
import { exactJson, parsableText } from './body-fields';

function removeAt(value: unknown, [step, ...rest]: string[]): void {
  if (typeof value !== 'object' || value === null || step === undefined) return;
  const container = value as Record<string, unknown>;
  for (const key of step === '*' ? Object.keys(container) : [step]) {
    if (!Object.hasOwn(container, key)) continue;
    if (rest.length > 0) removeAt(container[key], rest);
    else Reflect.deleteProperty(container, key);
  }
}

/** Canonical JSON without the `volatile` paths, or `undefined` for another body. It is quicker than listing fields. */
export function jsonKey(body: Buffer, volatile: string[][]): string | undefined {
  const text = parsableText(body);
  const json = text === undefined ? undefined : exactJson(text);
  if (!json) return undefined;
  for (const path of volatile) removeAt(json.value, path);
  return `json ${stableStringify()(json.value)}`;
}
