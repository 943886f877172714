import type { HeaderList } from '../../message/headers';
import type { Message } from '../../message/message';
import { undoEscapes } from '../../text/escapes';
import type { SecretNames } from './names';
import type { Slot } from './slot';
import { readSlots } from './slots';

/** Secrets by the id of their slot. A part of a credential has an id such as `header:authorization/password`. */
export type SlotValues = Map<string, string>;

type NamedPart = [name: string, value: string];

const AUTHORIZATION_PARAMETER = /\b(\w*(?:credential|signature|token|key|secret|password)|sig)="?([^",;&\s]+)/gi;
const JSON_WEB_TOKEN = /^eyJ[\w-]+\.[\w-]+\.([\w-]+)$/;

/** The signature of a value that is a JSON web token. */
export function signatureOf(value: string): string | undefined {
  return JSON_WEB_TOKEN.exec(value)?.[1];
}

function partsOfLogin(login: string): NamedPart[] {
  const [user = '', ...rest] = login.split(':');
  const parts: NamedPart[] = [['password', rest.join(':')]];
  // Some APIs take the key as the user name, beside a token password or none.
  if (!user.includes('@')) parts.push(['user', user]);
  return parts;
}

/** The id of the key in an AWS or Google credential scope. */
function keyIdOf(credential: string): string {
  return credential.split('/')[0]!;
}

/** The secrets inside a credential that a server may repeat alone: a Basic password, a signature's key id. */
function partsOfCredential({ kind, name, value }: Slot, headers: HeaderList): NamedPart[] {
  if (kind === 'userinfo') return name === '' ? partsOfLogin(value) : [];
  const signature = signatureOf(value);
  if (signature) return [['jwt-signature', signature]];
  const isBasic = kind === 'header' && /^basic /i.test(headers.get(name) ?? '');
  if (isBasic) return partsOfLogin(Buffer.from(value, 'base64').toString('latin1'));
  if (name.toLowerCase().includes('-credential')) return [['key', keyIdOf(value)]];
  if (!/authorization$/i.test(name)) return [];
  if (/^[^:=\s]+:\S+$/.test(value)) return partsOfLogin(value);
  return [...value.matchAll(AUTHORIZATION_PARAMETER)].map(([, parameter, part]) => [
    parameter!,
    /credential/i.test(parameter!) ? keyIdOf(part!) : undoEscapes(part!, 'url').text,
  ]);
}

/** A cookie is often percent-encoded, and a bare plus in a query is often meant as one. */
function otherReadings({ kind, value }: Slot): NamedPart[] {
  if (kind === 'cookie' && value.includes('%')) return [['decoded', undoEscapes(value, 'url').text]];
  if (kind === 'query' && value.includes(' ')) return [['plus', value.replaceAll(' ', '+')]];
  return [];
}

export function valuesOfSlot(slot: Slot, id: string, headers: HeaderList): NamedPart[] {
  const parts = [...partsOfCredential(slot, headers), ...otherReadings(slot)];
  return [[id, slot.value], ...parts.map(([name, part]): NamedPart => [`${id}/${name}`, part])];
}

/** Those of every slot in a message. */
export function slotValues(message: Message, names: SecretNames): SlotValues {
  const values: SlotValues = new Map();
  readSlots(message, names, (slot, id) => {
    if (slot.value !== '') for (const [part, value] of valuesOfSlot(slot, id, message.headers)) values.set(part, value);
  });
  return values;
}

/** Whether a slot holds what the client works out anew for each request, as a signature, and not who it is. */
export function isProof({ kind, name, value }: Slot): boolean {
  if (/sig|assertion|verifier|otp|nonce|hmac|credential/i.test(name)) return true;
  return kind === 'header' && name.endsWith('authorization') && /=[^=]|:/.test(value);
}
