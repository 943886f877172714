// The stand-in of a JSON web token has its claims, and is signed by a throwaway key. Replay puts that key in the place
// of the issuer's in a key set, so that a client can verify the token.
import type { KeyObject } from 'node:crypto';
import { MAX_INLINE_BYTES } from '../limits';
import { tryParseJson } from '../message/body/parsers/json';
import type { Variable } from '../message/interaction';
import type { CassetteResponse } from '../message/message';
import { changed } from '../message/message';
import { crypto } from '../platform/builtins';
import { throwawayKey } from './keys';
import { valueOfShape } from './shapes';

const TOKEN = /^(eyJ[\w-]+)\.(eyJ[\w-]+)\.([\w-]+)$/;
const CURVES: Record<string, string> = { ES256: 'P-256', ES256K: 'secp256k1', ES384: 'P-384', ES512: 'P-521' };

interface Header {
  alg?: string;
  kid?: string;
}

type WebKey = Header & { kty?: string; use?: string };

/** The algorithm of each key that has signed a removed token. A client may keep a token or a key set for a later test. */
const signers = new Map<string, string>();

export function describeToken(value: string): Variable | undefined {
  const [, first, second, signature] = TOKEN.exec(value) ?? [];
  const [header, claims] = [first, second].map((part = '') => Buffer.from(part, 'base64url').toString());
  return tryParseJson(header!) && tryParseJson(claims!) && { header, claims, shape: `{mixed:${signature!.length}}` };
}

function headerOf({ header = '' }: Variable): Header {
  return Object(tryParseJson(header)?.value);
}

function keyFor(alg = ''): KeyObject | undefined {
  if (/^[RP]S(?:256|384|512)$/.test(alg)) return throwawayKey('rsa', '2048');
  if (/^Ed(?:DSA|25519)$/.test(alg)) return throwawayKey('ed25519', '-');
  return Object.hasOwn(CURVES, alg) ? throwawayKey('ec', CURVES[alg]!) : undefined;
}

/** Notes that a key set is to hold the throwaway key for this token, if it is one. */
export function noteSigner(token: Variable): void {
  const { kid, alg } = headerOf(token);
  if (kid !== undefined && alg) signers.set(kid, alg);
}

/** Whether a key set may need a throwaway key, given the variables of its cassette. */
export function hasRemovedTokens(variables: Map<string, Variable>): boolean {
  return signers.size > 0 || variables.size > 0;
}

/** The token, signed anew. One with a shared key, which no client has, gets a signature of its old shape. */
export function tokenFor(token: Variable, claims: string, seed: string): string {
  const signed = [token.header!, claims].map((part) => Buffer.from(part).toString('base64url')).join('.');
  const { alg } = headerOf(token);
  const key = keyFor(alg);
  if (!key) return `${signed}.${valueOfShape(token.shape ?? '', seed)}`;
  const { sign, constants } = crypto();
  const pss = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };
  const options = { key, dsaEncoding: 'ieee-p1363' as const, ...(alg!.startsWith('PS') && pss) };
  const hash = alg!.startsWith('Ed') ? null : `sha${alg!.slice(2, 5)}`;
  return `${signed}.${sign(hash, Buffer.from(signed), options).toString('base64url')}`;
}

/** A token that names no key is tried with each that suits its algorithm. */
function inPlaceOf(key: WebKey, unnamed: Header[]): WebKey {
  const algs = key.use === 'enc' ? [] : [signers.get(key.kid!), ...unnamed.map(({ alg }) => alg)];
  const publicKeys = algs.map(keyFor).map((own) => own && crypto().createPublicKey(own).export({ format: 'jwk' }));
  const own = publicKeys.find((each) => each && each.kty === key.kty);
  // A certificate would give the issuer's key again.
  return own ? { ...Object.fromEntries(Object.entries(key).filter(([name]) => !name.startsWith('x5'))), ...own } : key;
}

/** A response with throwaway keys, if it is the key set of removed tokens. `variables` are its cassette's. */
export function withThrowawayKeys(response: CassetteResponse, variables: Iterable<Variable>): CassetteResponse {
  if (response.body.length > MAX_INLINE_BYTES || !response.body.includes('"kty"')) return response;
  const set = tryParseJson(response.text())?.value as { keys?: WebKey[] } | undefined;
  if (!Array.isArray(set?.keys)) return response;
  const unnamed = [...variables].map(headerOf).filter(({ alg, kid }) => alg && kid === undefined);
  const keys = set.keys.map((key) => key && inPlaceOf(key, unnamed));
  const isSame = keys.every((key, index) => key === set.keys![index]);
  return isSame ? response : changed(response, { body: Buffer.from(JSON.stringify({ ...set, keys })) });
}
