// What `outside` and `silence` do with the requests that belong to no scope.
import { hookChildren } from '../../children/spawn-hooks';
import { CassetteError } from '../../errors';
import { holdHooks } from '../../intercept/lifecycle';
import { isLoopback } from '../../message/uri';
import type { Exchange } from '../../exchange/exchange';
import { IgnoreList } from '../../scope/ignore';
import { setLastResort } from '../../scope/ownership';
import { RefusingScope } from '../../scope/refusing-scope';
import { NEXT, type Verdict } from '../../scope/scope';
import { SecretPolicy } from '../../secrets/policy';
import type { Config } from './options';

let releaseHooks: (() => void) | undefined;

function outsideError(request: string): Error {
  return new CassetteError(
    'ERR_CASSETTE_OUTSIDE',
    `${request} belongs to no cassette, and outside is 'block'. Send it from a test or a hook, or inside ` +
      'useCassette. To let it go live, add its host to ignore, or send it inside withoutCassette.',
  );
}

class OutsideScope extends RefusingScope {
  override readonly coversChildren?: boolean;
  private readonly blocks: boolean;

  constructor(config: Config) {
    super(new IgnoreList(config), new SecretPolicy(config.redact, config.placeholders), outsideError);
    this.blocks = config.outside === 'block';
    this.coversChildren = this.blocks && config.children;
  }

  override claims(uri: string, isUnclaimed: boolean): boolean {
    return this.ignored.silences(uri, isUnclaimed);
  }

  override ignores(uri: string): boolean {
    return super.ignores(uri) || (!this.refuses(uri) && !this.ignored.silences(uri, false));
  }

  override answer(exchange: Exchange): Verdict | Promise<Verdict> {
    if (exchange.socketPath === undefined && this.refuses(exchange.request.uri)) return super.answer(exchange);
    return this.ignored.verdict(exchange) ?? NEXT;
  }

  private refuses(uri: string): boolean {
    return this.blocks && !isLoopback(uri);
  }
}

/** Refuses or silences the requests that belong to no scope, as `config` says. With none, it stops that. */
export function guardOutside(config: Config | undefined): void {
  if (config) {
    setLastResort(new OutsideScope(config));
    releaseHooks ??= holdHooks();
    if (config.outside === 'block') hookChildren();
    return;
  }
  setLastResort(undefined);
  releaseHooks?.();
  releaseHooks = undefined;
}
