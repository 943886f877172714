import { leadsTo, type PathStep, stepsOf } from '../../message/body/field';
import { lazy } from '../../platform/lazy';
import { longestWord } from '../../text/value-search';
import { isMarker } from '../../variables/markers';
import { certaintyOf, isCredentialHeader, QUERY_NAMES, REQUEST_FIELDS, TELLING_WORDS } from './name-rules';
import { isPlainWord, isPublic } from './value-looks';

/** A name, or a pattern for names. */
export type Name = string | RegExp;

/** Names to redact beside the default ones, which apply to responses too, and names to keep. */
export interface RedactOptions {
  /** Header names. */
  headers?: readonly Name[];
  /** Query parameters. */
  query?: readonly Name[];
  /** Fields of JSON, XML, GraphQL, forms and multipart, by their name at any depth, or by a path such as `cards.*.pin`. */
  fields?: readonly Name[];
  /** Cookie names in `Set-Cookie`. A request's cookies are all redacted by default. */
  cookies?: readonly Name[];
  /** Names, paths, shapes and environment variables that hold no secret here. Their values are saved, and count in matching. */
  keep?: readonly Name[];
}

/** Which places in a message hold secrets. */
export interface SecretNames {
  header(name: string): boolean;
  query(name: string): boolean;
  field(name: string): boolean;
  cookie(name: string): boolean;
  /** Whether all that a field holds is secret, where that is an object. */
  container(name: string): boolean;
  /** Whether a field is at a path that the user has named. */
  atPath?(steps: PathStep[]): boolean;
  /** Whether a name counts in prose too, as in "the password: …", where nothing but the name marks a value. */
  inProse(name: string): boolean;
  /** Whether a value is plain data, under a name that only may mean a secret. */
  isData?(slot: { kind: 'header' | 'cookie' | 'query' | 'field' | 'userinfo'; name: string; value: string }): boolean;
  /** Whether the password of a URL counts. */
  readonly logins: boolean;
  /** Matches any text that may hold one of the names, so that most bodies need no closer look. */
  readonly hint?: RegExp;
}

/** `client_secret`, `clientSecret` and `Client-Secret` are one name. */
function fold(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

/** A test for `names`, which also finds one as the last step of `user[password]` or `user.password`. */
export function anyOf(names: readonly Name[] = []): (name: string) => boolean {
  if (names.length === 0) return () => false;
  const folded = new Set(names.filter((name) => typeof name === 'string').map(fold));
  const patterns = names.filter((name) => typeof name !== 'string');
  return (name) =>
    folded.has(fold(name)) ||
    folded.has(fold(name.split(/[.[\]]/).findLast(Boolean) ?? '')) ||
    patterns.some((pattern) => name.search(pattern) !== -1);
}

/** A test for those of `names` that are paths, as `volatile` takes them. */
function anyPathOf(names: readonly Name[] = []): SecretNames['atPath'] {
  const paths = names
    .filter((name) => typeof name === 'string')
    .filter((name) => /[.[*]/.test(name))
    .map(stepsOf);
  return paths.length === 0 ? undefined : (steps) => paths.some((path) => leadsTo(path, steps));
}

/** Escapes can hide the letters of any name. */
const ESCAPED_LETTER = '(?:\\\\u00|%)(?:[46][1-9a-f]|[57][0-9a])';
const LOGIN_IN_URL = '(?:/|%2F)[^\\s/@]{1,300}(?:@|%40)';

/** The longest word of a name is enough to find it by. */
function hintForName(name: Name): string {
  if (typeof name !== 'string') return '';
  // An index of a list is not written in a body.
  return [...longestWord(name.replace(/(?<=^|[.[])\d+(?=$|[.\]])/g, ''))].join('[-_]?');
}

function hintFor(
  { headers = [], query = [], fields = [], cookies = [] }: RedactOptions,
  ...others: string[]
): RegExp | undefined {
  const patterns = [...new Set([...headers, ...query, ...fields, ...cookies].map(hintForName)), ...others];
  return patterns.length === 0 ? undefined : new RegExp([...patterns, ESCAPED_LETTER].join('|'), 'i');
}

export function namesOf(options: RedactOptions): SecretNames {
  const field = anyOf(options.fields);
  const header = anyOf(options.headers);
  return {
    header,
    query: anyOf(options.query),
    field,
    cookie: anyOf(options.cookies),
    container: field,
    atPath: anyPathOf(options.fields),
    inProse: field,
    logins: header('authorization'),
    hint: hintFor(options),
  };
}

const isListedField = anyOf(REQUEST_FIELDS);
const isListedQuery = anyOf(QUERY_NAMES);

function isSureField(name: string): boolean {
  return isListedField(name) || certaintyOf(name) === 'sure';
}

/** `key` alone, or `X-Tenant-Key`, may as well name a thing. `X-Api-Key` does not. */
function isDoubtfulKey(name: string): boolean {
  return /(?:^|[-_])key$/i.test(name) && !isSureField(name);
}

const defaultNames = lazy(() => requestNames({}));

/** What is redacted in requests: the default names that are not kept, and those `added`. */
export function requestNames(added?: RedactOptions): SecretNames {
  if (!added) return defaultNames();
  const isKept = anyOf(added.keep);
  const own = namesOf(added);
  return {
    header: (name) => (isCredentialHeader(name) && !isKept(name)) || own.header(name),
    query: (name) => ((isListedQuery(name) || isSureField(name)) && !isKept(name)) || own.query(name),
    field: (name) => (isSureField(name) && !isKept(name)) || own.field(name),
    cookie: (name) => !isKept(name) || own.cookie(name),
    container: (name) => (isListedField(name) && !isKept(name)) || own.field(name),
    atPath: own.atPath,
    inProse: own.field,
    isData: ({ kind, name, value }) =>
      kind !== 'userinfo' &&
      kind !== 'cookie' &&
      !own[kind](name) &&
      ((kind !== 'field' && isDoubtfulKey(name) && isPlainWord(value) && !isMarker(value)) ||
        (/^token$/i.test(name) && isPublic(value))),
    logins: !isKept('authorization') || own.logins,
    hint: hintFor(added, TELLING_WORDS, LOGIN_IN_URL),
  };
}

/** Every place that may hold a secret, in a request or a response. Its value decides whether it is removed. */
export function suspectNames(added?: RedactOptions): SecretNames {
  const sure = requestNames(added);
  const isKept = anyOf(added?.keep);
  const mayBe = (name: string): boolean => certaintyOf(name) !== undefined && !isKept(name);
  return {
    ...sure,
    header: (name) => sure.header(name) || mayBe(name),
    query: (name) => sure.query(name) || mayBe(name),
    field: (name) => sure.field(name) || mayBe(name),
    inProse: (name) => sure.inProse(name) || mayBe(name),
  };
}
