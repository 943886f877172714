import { CassetteScope } from '../cassette/cassette-scope';
import type { Exchange } from '../scope/exchange';
import type { Verdict } from '../scope/scope';
import { complain } from './output';

function fateOf(verdict: Verdict): string | undefined {
  switch (verdict.kind) {
    case 'reply':
    case 'pass':
      return verdict.why;
    case 'record':
      return 'recorded';
    case 'miss':
      return 'missed';
    case 'refuse':
      return 'refused';
    default:
      return undefined;
  }
}

/** A cassette that tells standard error what becomes of each request, without its secrets. */
export class LoggedCassette extends CassetteScope {
  override answer(exchange: Exchange): Verdict {
    const verdict = super.answer(exchange);
    const fate = fateOf(verdict);
    if (fate) complain(`${exchange.describe()} ${fate}`, 'dim');
    return verdict;
  }
}
