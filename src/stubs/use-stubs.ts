import { applyConfig } from '../cassette/config/settings';
import { CassetteError } from '../errors';
import { closeScope, openScope, runInScope } from '../intercept/lifecycle';
import { ANY, type UrlPattern } from '../matching/url-pattern';
import { optionsAndCallback } from '../options/arguments';
import { aBoolean, aFunction, aName, type Check, optionError, shapeOf } from '../options/check';
import { callerFile } from '../project/caller';
import { projectOf } from '../project/project';
import { anIgnore } from '../scope/ignore';
import type { Conditions } from './conditions';
import type { ReplyInit, Responder, StubReply } from './reply';
import { type Stub, type StubCall, StubEntry } from './stub';
import { type StubOptions, StubScope } from './stub-scope';

const REQUEST_LINE = /(?<method>[A-Za-z*-]+)[ \t]+(?<url>\S+?)/.source;
const HEADER_LINES = /(?<headers>[ \t]*\r?\n[^]*?)??/.source;
const STATUS_AND_BODY = /(?<status>\d{3})(?:\s*:(?<body>[^]*))?/.source;
const RULE = new RegExp(String.raw`^\s*${REQUEST_LINE}${HEADER_LINES}\s*->\s*${STATUS_AND_BODY}\s*$`);

function splitHeader(line: string): [name: string, value: string] {
  const colon = line.indexOf(':');
  return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
}

/** Reads `METHOD URL -> STATUS :BODY`, with any response headers on lines of their own before the arrow. */
function parseRule(rule: string): { method: string; url: string; reply: ReplyInit } {
  aName(rule, 'A rule');
  const { method, url, headers = '', status, body } = RULE.exec(rule)?.groups ?? {};
  const lines = headers
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  if (!method || !url || lines.some((line) => line.indexOf(':') < 1)) {
    throw optionError(
      `Can't read the rule ${JSON.stringify(rule)}. Write it as 'GET https://example.com/ping -> 200 :pong', ` +
        `with any "Name: value" headers on lines of their own before the arrow.`,
    );
  }
  // A rule in a template literal ends with a line break and the indent of its closing quote.
  const text = body?.replace(/\r?\n\s*$/, '');
  return { method, url, reply: { status: Number(status), headers: lines.map(splitHeader), text } };
}

/** Adds a stub for one method. With no reply it gives an empty 200. */
export type AddStub = (url: UrlPattern, reply?: StubReply, conditions?: Conditions) => Stub;

/** A set of stubs. The one added last wins. */
export interface Stubs
  extends AsyncDisposable, Record<'get' | 'post' | 'put' | 'patch' | 'delete' | 'head' | 'options', AddStub> {
  /** Adds a stub for a method, or for `ANY`. */
  on(method: string | typeof ANY, url: UrlPattern, reply?: StubReply, conditions?: Conditions): Stub;
  /** Adds a function that is asked about every request, and gives a reply or `undefined`. */
  add(responder: Responder): Stub;
  /**
   * Adds a stub from `METHOD URL -> STATUS :BODY`, with any response headers on their own lines before the arrow.
   * @example
   * stubs.rule('GET https://example.com/ping -> 200 :pong');
   */
  rule(rule: string): Stub;
  /** Each request that was not ignored, with its outcome, in the order sent. */
  readonly calls: StubCall[];
  /** Removes the stubs, and rejects if they failed. */
  eject(): Promise<void>;
}

const checkOptions = shapeOf({
  requireAllCalled: aBoolean,
  caseSensitive: aBoolean,
  ignore: anIgnore,
  ignoreLocalhost: aBoolean,
  allowMisses: aBoolean,
} satisfies Record<keyof StubOptions, Check>);

function publicCassette(scope: StubScope, caseSensitive: boolean): Stubs {
  const on: Stubs['on'] = (method, url, reply = {}, conditions = {}) => {
    if (!scope.isOpen) {
      throw new CassetteError(
        'ERR_CASSETTE_EJECTED',
        'These stubs have been ejected, so a new one would never answer. ' +
          'Add it inside the callback of useStubs, and await that.',
      );
    }
    const stub = new StubEntry(method, url, reply, conditions, caseSensitive);
    scope.stubs.unshift(stub);
    return { calls: stub.history.calls as StubCall[] };
  };
  const shorthand = (method: string): AddStub => on.bind(undefined, method);
  const eject = (): Promise<void> => closeScope(scope);
  return {
    on,
    get: shorthand('GET'),
    post: shorthand('POST'),
    put: shorthand('PUT'),
    patch: shorthand('PATCH'),
    delete: shorthand('DELETE'),
    head: shorthand('HEAD'),
    options: shorthand('OPTIONS'),
    add(responder) {
      aFunction(responder, "stubs.add's argument");
      return on(ANY, ANY, responder);
    },
    rule(rule) {
      const { method, url, reply } = parseRule(rule);
      return on(method, url, reply);
    },
    calls: scope.history.calls as StubCall[],
    eject,
    [Symbol.asyncDispose]: eject,
  };
}

/**
 * Runs `fn` with a set of stubs, which answer the requests that `fn` starts, and resolves to the result.
 * @example
 * await useStubs(async (stubs) => {
 *   stubs.get('/users/:id', [{ status: 500 }, { json: { name: 'Ann' } }]);
 *   await client.getUser('ann');
 * });
 */
export function useStubs<T>(fn: (stubs: Stubs) => T): Promise<Awaited<T>>;
/** Runs `fn` with a set of stubs, which answer the requests that `fn` starts, and resolves to the result. */
export function useStubs<T>(options: StubOptions | undefined, fn: (stubs: Stubs) => T): Promise<Awaited<T>>;
/** Resolves to a set of stubs that stays in until `await stubs.eject()`, or the end of an `await using`. */
export function useStubs(options?: StubOptions): Promise<Stubs>;
export async function useStubs(...args: unknown[]): Promise<unknown> {
  const [options, fn] = optionsAndCallback<StubOptions, Stubs>(args, 'useStubs');
  checkOptions(options, 'options');
  applyConfig(projectOf(callerFile(useStubs)));
  const scope = new StubScope(options);
  const stubs = publicCassette(scope, Boolean(options.caseSensitive));
  if (fn) return runInScope(scope, () => fn(stubs));
  openScope(scope);
  return stubs;
}
