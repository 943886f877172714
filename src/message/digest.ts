import { crypto } from '../platform/builtins';

export function digest(data: Uint8Array | string, digits = 32): string {
  return crypto().createHash('sha256').update(data).digest('hex').slice(0, digits);
}
