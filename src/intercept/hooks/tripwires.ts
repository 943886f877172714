// A hook that rests on something private must not fail in silence. docs/architecture.md lists each one's tripwire.
import { CassetteError } from '../../errors';
import { HeaderList } from '../../message/headers';
import { CassetteRequest } from '../../message/message';
import { splitUri } from '../../message/uri';
import { OTHER_RUNTIME } from '../../platform/realm';
import { chainOf, currentScope, ownersOf } from '../../scope/ownership';
import type { Scope } from '../../scope/scope';
import { isTunnel } from '../tunnels';

/** The error for a hook that no longer works. `sign` says how that showed. */
export function hookError(hook: string, sign: string): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_HOOK',
    `The hook on ${hook} does not work here, on ${OTHER_RUNTIME ?? 'Node'} ${process.version}: ${sign} ` +
      'Upgrade cassette-deck, or use a version that its README lists as tested.',
  );
}

/** Fails the scope of the running code with that error, and gives the error. */
export function tripWire(hook: string, sign: string): Error {
  const error = hookError(hook, sign);
  currentScope()?.fail(error);
  return error;
}

function isIgnoredIn(owner: Scope, uri: string): boolean {
  return chainOf(owner).some((scope) => scope.ignores(uri));
}

/** Fails the scopes that should have been asked about a request which no hook saw. Gives the error, if there is one. */
export function reportEscape(method: string, uri: string, cause: string): Error | undefined {
  if (isTunnel(method, uri)) return undefined;
  const owners = ownersOf(uri).filter((owner) => !isIgnoredIn(owner, uri));
  if (owners.length === 0) return undefined;
  const request = owners[0]!.describe(new CassetteRequest(method, uri, new HeaderList()));
  const labels = owners.map(({ label }) => label).join(' and ');
  const { host } = splitUri(uri);
  const error = new CassetteError(
    'ERR_CASSETTE_ESCAPED',
    `${request} slipped past ${labels}: ${cause} To let it go live, add ignore: ['${host}'].`,
  );
  for (const owner of owners) owner.fail(error);
  return error;
}
