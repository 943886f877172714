import realNock from 'nock';
import { CassetteError } from '../errors';
import { gateNock } from '../intercept/nock-bridge';
import { HeaderList } from '../message/headers';
import { CassetteRequest } from '../message/message';
import { splitUri } from '../message/uri';
import { chainOf, currentScope } from '../scope/ownership';
import type { Scope } from '../scope/scope';

/** nock's options for a scope. Its types leave out `conditionally`. */
export type NockOptions = realNock.Options & { conditionally?: () => boolean };

/** Makes a nock scope that answers only the requests of `owner`, and is removed when that closes. */
export function privateScope(
  owner: Scope,
  origin: Parameters<typeof realNock>[0],
  options: NockOptions = {},
): realNock.Scope {
  gateNock();
  const conditionally = (): boolean => chainOf(currentScope()).includes(owner) && (options.conditionally?.() ?? true);
  // Without allowUnmocked, nock would refuse every other request to this origin for the rest of the process.
  const scope = realNock(origin, { ...options, allowUnmocked: true, conditionally } as NockOptions);
  owner.finalizers.push(() => {
    scope.persist(false);
    for (const interceptor of [...(scope as unknown as { interceptors: realNock.Interceptor[] }).interceptors])
      realNock.removeInterceptor(interceptor);
    return undefined;
  });
  return scope;
}

/** nock names an interceptor by its method and its URL. */
function requestOf(mock: string): CassetteRequest {
  return new CassetteRequest(mock.split(' ')[0]!, mock.slice(mock.indexOf(' ') + 1), new HeaderList());
}

function lineOf({ method, uri }: CassetteRequest): string {
  const { scheme, host, path } = splitUri(uri);
  return `${method} ${scheme}://${host}${path}`;
}

/** nock's own fluent API. The scope is private to the cassette or stubs around the call, and is checked and removed with them. */
export function nock(origin: Parameters<typeof realNock>[0], options?: NockOptions): realNock.Scope {
  const owner = currentScope();
  if (!owner)
    throw new CassetteError(
      'ERR_CASSETTE_NO_SCOPE',
      "This nock belongs to a cassette or a set of stubs, and none is open here. Call it inside useCassette or useStubs, or import nock from 'nock' for a global one.",
    );
  if (!realNock.isActive()) realNock.activate();
  const pending = (missed?: CassetteRequest): string =>
    scope
      .pendingMocks()
      .map(requestOf)
      .map((mock) => {
        const reason =
          missed && lineOf(missed) === lineOf(mock)
            ? ': the method and the path agree, so look at the query, the headers and the body'
            : '';
        return `\n  ${owner.describe(mock)}${reason}`;
      })
      .join('');
  owner.missNotes.push((missed) => {
    const list = pending(missed);
    return list
      ? [
          `These nock interceptors did not match it:${list}\n\nChange one, or add another. DEBUG=nock:* shows each comparison.`,
        ]
      : [];
  });
  // The check comes first, since removing an interceptor makes it count as done.
  owner.finalizers.push(() => {
    const list = pending();
    if (!list) return undefined;
    return new CassetteError(
      'ERR_CASSETTE_UNCALLED',
      `These nock interceptors went uncalled in ${owner.label}:${list}\n\nMake the calls, remove them, or mark them with .optionally().`,
    );
  });
  const scope = privateScope(owner, origin, options);
  return scope;
}
