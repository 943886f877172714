import realNock from 'nock';
import { CassetteError } from '../errors';
import { HeaderList } from '../message/headers';
import { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { currentScope } from '../scope/ownership';
import type { Scope } from '../scope/scope';
import { type NockOptions, privateScope } from './private-scope';

const NEAR_MISS = ': the method and the path agree, so look at the query, the headers and the body';

/** nock names an interceptor by its method and its URL. */
function requestOf(mock: string): CassetteRequest {
  const method = mock.split(' ')[0]!;
  const uri = mock.slice(mock.indexOf(' ') + 1);
  return new CassetteRequest(method, uri, new HeaderList());
}

function lineOf({ method, uri }: CassetteRequest): string {
  const { scheme, host, path } = splitUri(uri);
  return `${method} ${scheme}://${host}${path}`;
}

/** A line for each interceptor that is still to be called. Those that came near `missed` say so. */
function listPending(scope: realNock.Scope, owner: Scope, missed?: CassetteRequest): string {
  const mocks = scope.pendingMocks().map(requestOf);
  const lines = mocks.map((mock) => {
    const isNear = missed && lineOf(missed) === lineOf(mock);
    return `\n  ${owner.describe(mock)}${isNear ? NEAR_MISS : ''}`;
  });
  return lines.join('');
}

/** What a miss adds about the interceptors that might have answered it. */
function missNotes(scope: realNock.Scope, owner: Scope, missed: CassetteRequest): string[] {
  const list = listPending(scope, owner, missed);
  if (!list) return [];
  const advice = 'Change one, or add another. DEBUG=nock:* shows each comparison.';
  return [`These nock interceptors did not match it:${list}\n\n${advice}`];
}

function uncalledError(scope: realNock.Scope, owner: Scope): Error | undefined {
  const list = listPending(scope, owner);
  if (!list) return undefined;
  return new CassetteError(
    'ERR_CASSETTE_UNCALLED',
    `These nock interceptors went uncalled in ${owner.label}:${list}\n\n` +
      'Make the calls, remove them, or mark them with .optionally().',
  );
}

/**
 * nock's own fluent API. The scope is private to the cassette or stubs around the call, and is checked and removed
 * with them.
 */
export function nock(origin: Parameters<typeof realNock>[0], options?: NockOptions): realNock.Scope {
  const owner = currentScope();
  if (!owner) {
    throw new CassetteError(
      'ERR_CASSETTE_NO_SCOPE',
      'This nock belongs to a cassette or a set of stubs, and none is open here. ' +
        "Call it inside useCassette or useStubs, or import nock from 'nock' for a global one.",
    );
  }
  if (!realNock.isActive()) realNock.activate();
  const position = owner.finalizers.length;
  const scope = privateScope(owner, origin, options);
  owner.missNotes.push((missed) => missNotes(scope, owner, missed));
  // The check comes first, since removing an interceptor makes it count as done.
  owner.finalizers.splice(position, 0, () => uncalledError(scope, owner));
  return scope;
}
