import { CassetteScope, load } from '../../cassette/cassette-scope';
import { resolveSettings } from '../../cassette/config/settings';
import { CassetteError, codeOf } from '../../errors';
import { runInScope } from '../../intercept/lifecycle';
import { isLoopback } from '../../message/uri';
import { optionError } from '../../options/check';
import { printable } from '../../platform/notices';
import { Listener } from '../../proxy/listener';
import { type Origin, parseUrl, formatOrigin } from '../../proxy/origin';
import { serveRules } from '../../proxy/serve-rules';
import type { Exchange } from '../../exchange/exchange';
import type { Verdict } from '../../scope/scope';
import type { Command } from '../command';
import { complain, say } from '../output';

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
class LoggedCassette extends CassetteScope {
  override answer(exchange: Exchange): Verdict {
    const verdict = super.answer(exchange);
    const fate = fateOf(verdict);
    if (fate) complain(`${exchange.describe()} ${fate}`, 'dim');
    return verdict;
  }
}

const STOP_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'];
const MAX_PORT = 65_535;

function parseTarget(given = ''): Origin {
  const parsed = parseUrl(given);
  if (parsed?.path === '/') return parsed.origin;
  throw optionError('serve needs an origin, with no path or credentials: --target https://api.example.com.');
}

function parsePort(given = '0', target: Origin): number {
  const port = Number(given);
  if (!/^\d+$/.test(given) || port > MAX_PORT) {
    throw optionError(`--port is "${given}", and must be a number up to ${MAX_PORT}.`);
  }
  if (port === target.port && isLoopback(formatOrigin(target))) {
    throw optionError(`--port ${port} is the target's own, so each request would come back here. Choose another.`);
  }
  return port;
}

async function listenOn(listener: Listener, port: number): Promise<string> {
  try {
    return `http://${await listener.listen(port)}`;
  } catch (cause) {
    const message = `Can't listen on port ${port} (${codeOf(cause)}). Choose another --port, or none for a free one.`;
    throw new CassetteError('ERR_CASSETTE_OPTION', message, { cause });
  }
}

/** Resolves at the first signal to stop. The listeners stay, so that a second one can't interrupt the save. */
function stopSignal(): Promise<unknown> {
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
  });
}

export const serve: Command = {
  usage: '<name> --target <origin>',
  summary: 'Stand in for one origin, and record or replay its requests until stopped.',
  flags: {
    target: { value: 'origin', help: 'The server to stand in for, such as https://api.example.com.' },
    port: { value: 'number', help: 'The port to listen on. By default, a free one.' },
  },
  async run({ paths, flags }) {
    if (paths.length !== 1) {
      throw optionError("serve needs one cassette's name: cassette-deck serve <name> --target <origin>.");
    }
    const target = parseTarget(flags.target?.at(-1));
    const port = parsePort(flags.port?.at(-1), target);
    // One request that fails must not cost all the others.
    const settings = resolveSettings({ saveOnError: true }, undefined);
    const scope = new LoggedCassette(await load({ name: paths[0]! }, settings));
    // Nor must a log that has lost its reader, as in a pipeline at Ctrl-C or a terminal that was closed.
    process.stderr.on('error', () => {});
    await runInScope(scope, async () => {
      const stopped = stopSignal();
      const url = await listenOn(new Listener(scope, serveRules(target, complain)), port);
      const greeting = `${url} stands in for ${formatOrigin(target)}, with ${scope.label}. Press Ctrl-C to stop.`;
      say([flags.json ? JSON.stringify({ url }) : printable(greeting)]);
      await stopped;
    });
    return true;
  },
};
