// The secrets that are known before a cassette is read: those in the environment, and those of this process's other cassettes.
import { toBytes } from '../../text/byte-strings';
import { undoEscapes } from '../../text/escapes';
import { ValueSearch } from '../../text/value-search';
import { certaintyOf } from './name-rules';
import type { Secret } from './secrets-in';
import { isDummy, isMixed, isPublic, looksLikeKey } from './value-looks';

/** A shorter value, or one without a letter and a digit, may be an ordinary word of the traffic. */
const SHORTEST = 12;
const PATH = /^(?:[.~]{0,2}\/|[A-Z]:\\)(?![\w+/]+=*$)/;
const LOGIN_IN_URL = /^[a-z][\w+.-]*:\/\/(?:[^:/@]*:)?([^@/]+)@/i;

function hasSecretName(name: string): boolean {
  return !/^(?:(?:OLD)?PWD|CASSETTE_DECK_.*)$|PUBLIC|PUBLISHABLE/i.test(name) && certaintyOf(name) !== undefined;
}

/** Under a name such as `FLAG_KEY`, only a random value is a secret. */
function isSecret(value: string, name: string): boolean {
  const isDoubtful = /_KEY$/i.test(name) && certaintyOf(name) === 'maybe';
  return value.length >= SHORTEST && !isPublic(value) && (looksLikeKey(value) || (isMixed(value) && !isDoubtful));
}

export class Environment {
  readonly secrets: Secret[] = [];
  private readonly names = new Map<string, string>();

  constructor(keeps: (name: string) => boolean) {
    for (const name of Object.getOwnPropertyNames(process.env).sort()) {
      const value = toBytes(process.env[name]?.trim() ?? '');
      if (value.length < 6 || keeps(name) || !/^\w+$/.test(name)) continue;
      const what = `the value of $${name}`;
      const password = LOGIN_IN_URL.exec(value)?.[1];
      const isNamed = hasSecretName(name) && !PATH.test(value) && !/^\w+:\/\//.test(value);
      const secret = password ? undoEscapes(password, 'url').text : isNamed && value;
      if (secret && isSecret(secret, name)) this.secrets.push({ value: secret, slot: `variable:${name}`, what });
      // A number's marker must say that it is one.
      const tells =
        !/^[\d.-]+$/.test(value) &&
        (isNamed ? !isDummy(value) || value.length >= SHORTEST : looksLikeKey(value) && !password);
      if (tells && (isNamed || !this.names.has(value))) this.names.set(value, name);
    }
  }

  /** The name of the variable that a secret came from, if one holds it. */
  nameOf(value: string): string | undefined {
    return this.names.get(value);
  }
}

/** A client may keep a token from a hook or an earlier test, and put it anywhere. */
const remembered = new Map<string, Secret>();

/** Finds the values of `rememberedSecret`. */
export const rememberedSearch = new ValueSearch();

/** The secret that another cassette of this process has shown a value to be. */
export function rememberedSecret(value: string): Secret | undefined {
  return remembered.get(value);
}

/** Has secrets removed from every cassette that this process saves. Gives those that are new. */
export function remember(secrets: Iterable<Secret>): Secret[] {
  const fresh = [...secrets].filter(
    ({ value, isLikelyDummy }) => !isLikelyDummy && !remembered.has(value) && looksLikeKey(value),
  );
  for (const secret of fresh) {
    remembered.set(secret.value, secret);
    rememberedSearch.add(secret.value);
  }
  return fresh;
}
