import { type CassetteRequest, changed } from '../../message/message';
import type { Exchange } from '../../exchange/exchange';
import type { SocketNames } from '../../scope/socket-names';
import type { Choice, Player } from './player';

/**
 * The forms in which a cassette may hold a request. Earlier releases named no socket, and saved the URI that was sent
 * where it is not the one that was asked for.
 */
export function aliasesOf(exchange: Exchange, sockets: SocketNames, mayShare: boolean): CassetteRequest[] {
  const { request, socketPath, sentUri } = exchange;
  const aliases = [request];
  if (sentUri !== undefined) aliases.push(changed(request, { uri: sentUri }));
  if (socketPath === undefined) return aliases;
  const named = sockets.candidatesFor(socketPath, mayShare).map((socket) => changed(request, { socket }));
  return [...aliases, ...named];
}

/** A recording, and the alias of the request that it was found for. */
export interface Found {
  choice: Choice;
  request: CassetteRequest;
}

/** What is unplayed comes first, then what is not stale, and then what was recorded first. */
function byFitness({ choice: a }: Found, { choice: b }: Found): number {
  const byUse = Number(a.isRepeat) - Number(b.isRepeat);
  const byStaleness = Number(a.isStale) - Number(b.isStale);
  return byUse || byStaleness || a.recording.number - b.recording.number;
}

/** A request that was made to the address itself has no name in its Host header, and keeps its own recording. */
function isForSameHost({ choice, request }: Found): boolean {
  return choice.recording.interaction.request.headers.get('host') === request.headers.get('host');
}

/** The best recording for any of the aliases of a request. */
export function findAmong(
  aliases: CassetteRequest[],
  { request: own, stage }: Exchange,
  player: Player,
): Found | undefined {
  let best: Found | undefined;
  for (const request of aliases) {
    const choice = player.choose(request, stage);
    if (!choice) continue;
    const found = { choice, request };
    if (request.uri !== own.uri && !isForSameHost(found)) continue;
    if (!best || byFitness(found, best) < 0) best = found;
  }
  return best;
}
