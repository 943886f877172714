// Why a deck refuses a request that is no miss.
import { CassetteError } from '../../errors';
import type { CassetteResponse } from '../../message/message';
import type { Exchange } from '../../exchange/exchange';
import type { Secret } from '../../secrets/find/secrets-in';
import type { Settings } from '../config/settings';
import { howToRecordWhole } from './mode-advice';

/** The error for a request that was to go live with a replayed secret. */
export function standInError(exchange: Exchange): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_STAND_IN',
    `${exchange.describe()} holds a stand-in for a secret that a replayed response gave, such as a token, ` +
      'which no server would accept. To get a real one, record again with CASSETTE_MODE=all. ' +
      'If the login is shared, CASSETTE_MODE=update is enough.',
  );
}

/** The error for a reply whose frames a new value would break. */
export function misframedError(exchange: Exchange, { misframed }: CassetteResponse): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_UNREADABLE',
    `The reply to ${exchange.describe()} is ${misframed}, and a value that replay puts into it has another length ` +
      'than the recorded one, which would break it. Give the placeholder, the dummy secret or the generated value the ' +
      'recorded length, or name the secret in redact.keep and record again with CASSETTE_MODE=all.',
  );
}

/** The error for a request that a cassette's code sends after the eject, in a run that only replays. */
export function lateError(request: string, label: string): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_EJECTED',
    `${request} was started by the code of ${label}, which has been ejected, and replay sends nothing. ` +
      'Await or cancel it inside the callback, or start it inside withoutCassette to send it live.',
  );
}

/** The error for a secret in a body that can't be edited. */
export function sealedError(label: string, { what }: Secret): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_WRITE',
    `${label} is not saved: a body that can't be decoded holds ${what}. Have the client ask for no compression.`,
  );
}

/** The error for a read that was to go live after a write that was only replayed. */
export function unsentWriteError(exchange: Exchange, write: string, settings: Settings): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_UNSENT',
    `${exchange.describe()} was not sent, since its server has not seen the write before it, which was replayed:\n  ${write}\n` +
      howToRecordWhole(settings),
  );
}
