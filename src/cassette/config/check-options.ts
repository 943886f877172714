import { aGenerated } from '../../variables/made-up/kinds';
import { MATCHER_NAMES } from '../../matching/rules';
import { isUrlPattern } from '../../matching/url-pattern';
import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  type Check,
  expecting,
  isObject,
  listOf,
  oneOf,
  optionError,
  parseDuration,
  shapeOf,
  suggest,
} from '../../options/check';
import { types } from '../../platform/builtins';
import { anIgnore } from '../../scope/ignore';
import type { CassetteStorage } from '../../storage/custom-storage';
import { parseMode } from './mode';
import type { CassetteOptions } from './options';

const aMatcher: Check = (value, place) => {
  expecting('a name or a function', () => typeof value === 'string' || typeof value === 'function')(value, place);
  if (
    typeof value !== 'string' ||
    /^header: ?[^\s:]+$/.test(value) ||
    (MATCHER_NAMES as readonly string[]).includes(value)
  ) {
    return;
  }
  throw optionError(
    `${place} is "${value}", which is not a matcher. ${suggest(value, [...MATCHER_NAMES, 'header:<name>'])}`,
  );
};

const aPlaceholderMap: Check = (value, place) => {
  anObject(value, place);
  for (const [name, entry] of Object.entries(value as object)) {
    if (!/^(<<[^<>\r\n]{1,200}>>|<[^<>\r\n]{1,200}>|[^<>\r\n]{1,200})$/.test(name)) {
      throw optionError(`${place} has the name ${JSON.stringify(name)}. Use a short name such as API_TOKEN.`);
    }
    expecting('a string', () => entry === undefined || entry === null || typeof entry === 'string')(
      entry,
      `${place}.${name}`,
    );
  }
};

const aStorage: Check = (value, place) => {
  anObject(value, place);
  for (const method of ['read', 'write'] as const) aFunction((value as CassetteStorage)[method], `${place}.${method}`);
};

const names = listOf(aName);
const patterns = listOf((value, place) => types.isRegExp(value) || aName(value, place));
const redactNames = shapeOf({
  headers: patterns,
  query: patterns,
  fields: patterns,
  cookies: patterns,
  keep: patterns,
});

const aSharedMap: Check = (value, place) => {
  anObject(value, place);
  const patterns = listOf(expecting('a URL pattern', isUrlPattern));
  for (const [name, entry] of Object.entries(value as object)) patterns(entry, `${place}.${name}`);
};

const CHECKS = {
  dir: aName,
  mode: parseMode,
  matchOn: listOf(aMatcher),
  volatile: shapeOf({ query: names, headers: names, body: names }),
  generated: listOf(aGenerated),
  onStale: oneOf(['warn', 'fail', 'allow']),
  clock: expecting("true or false, or 'fast'", (value) => typeof value === 'boolean' || value === 'fast'),
  ignore: anIgnore,
  silence: anIgnore,
  ignoreLocalhost: aBoolean,
  ignoreOwnServers: aBoolean,
  forbidden: oneOf(['record', 'refuse']),
  children: aBoolean,
  shared: aSharedMap,
  allowRepeats: aBoolean,
  requireAllPlayed: aBoolean,
  allowMisses: aBoolean,
  saveOnError: aBoolean,
  expiresIn: parseDuration,
  preserveExactBodyBytes: aBoolean,
  placeholders: aPlaceholderMap,
  redact: (value, place) => typeof value === 'boolean' || redactNames(value, place),
  beforeRecord: aFunction,
  beforeReplay: aFunction,
  timing: aBoolean,
  storage: aStorage,
} satisfies Record<keyof CassetteOptions, Check>;

const OTHER_NAMES = { record: 'mode', recordMode: 'mode', path: 'dir', matchRequestsOn: 'matchOn' };
const aCallsOptions = shapeOf(CHECKS, OTHER_NAMES);

export const checkOptions: Check = (value, place) => {
  if (isObject(value) && value.outside !== undefined) {
    throw optionError(`${place}.outside is for the whole process. Set it in configure() or in the config file.`);
  }
  aCallsOptions(value, place);
};

export const checkConfig: Check = shapeOf({ ...CHECKS, outside: oneOf(['live', 'block']) }, OTHER_NAMES);
