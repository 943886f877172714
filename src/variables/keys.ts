// Throwaway keys, which stand in for a private key, and sign a JSON web token in its issuer's place.
import type { KeyObject } from 'node:crypto';
import type { Variable } from '../message/interaction';
import { crypto } from '../platform/builtins';
import { memoized } from '../platform/lazy';

/** A key of a type such as `rsa` or `ec`, and of a size in bits or on a curve. It is made once in a process. */
export const throwawayKey: (type: string, size: string) => KeyObject = memoized((type, size) => {
  const options = { modulusLength: Math.min(Number(size) || 2048, 4096), namedCurve: size };
  return crypto().generateKeyPairSync(type as 'ec', options).privateKey;
});

const PEM = /^-----BEGIN (RSA |EC )?PRIVATE KEY-----[^]*-----(\s*)$/;

export function describePrivateKey(value: string): Variable | undefined {
  const [pem, label, end] = PEM.exec(value) ?? [];
  if (!pem) return undefined;
  try {
    const { asymmetricKeyType: type, asymmetricKeyDetails: details } = crypto().createPrivateKey(pem);
    const format = label ? { 'RSA ': 'pkcs1', 'EC ': 'sec1' }[label] : 'pkcs8';
    return { privateKey: `${type} ${details?.modulusLength ?? details?.namedCurve ?? '-'} ${format}`, shape: end };
  } catch {
    return undefined;
  }
}

/** A throwaway key for such a description, in PEM. Its shape is the white space at its end. */
export function privateKeyFor({ privateKey, shape = '' }: Variable): string {
  const [type, size, format] = privateKey!.split(' ') as [string, string, 'pkcs8'];
  return String(throwawayKey(type, size).export({ type: format, format: 'pem' })).trimEnd() + shape;
}
