// A WebSocket's messages as interactions of their own, so that all that is done to bodies is done to them too.
import { type Interaction, mapMessages } from './interaction';
import { CassetteRequest, changed, type Message } from './message';
import { asksForWebSocket, NO_REQUEST, type SocketMessage } from './socket-message';

/** A message as an interaction. */
export function asInteraction({ content }: SocketMessage): Interaction {
  return content instanceof CassetteRequest ? { request: content } : { request: NO_REQUEST, response: content };
}

/** The interactions, each followed by its messages. */
export function flattened(interactions: Interaction[]): Interaction[] {
  if (!interactions.some(({ messages }) => messages)) return interactions;
  return interactions.flatMap((interaction) => [interaction, ...(interaction.messages ?? []).map(asInteraction)]);
}

function withContent(message: SocketMessage, { request, response }: Interaction): SocketMessage {
  const content = response ?? request;
  return content === message.content ? message : { ...message, content };
}

/** Applies `transform`, which gives one interaction for each, to messages too. What it leaves stays the same object. */
export function mapFlattened(
  interactions: Interaction[],
  transform: (flat: Interaction[]) => Interaction[],
): Interaction[] {
  const flat = flattened(interactions);
  const results = transform(flat);
  if (flat === interactions) return results;
  let next = 0;
  return interactions.map(({ messages }) => {
    const own = results[next++]!;
    const edited = messages?.map((message) => withContent(message, results[next++]!));
    return edited?.some((message, index) => message !== messages![index]) ? { ...own, messages: edited } : own;
  });
}

/** What stands in a file for the two headers that differ in every handshake. */
const PER_HANDSHAKE = '(new for each connection)';

/** A handshake without its random key and the answer to it. */
export function withSteadyHandshake(interaction: Interaction): Interaction {
  if (!asksForWebSocket(interaction.request, true)) return interaction;
  const steady = (value: string, name: string): string =>
    /^sec-websocket-(?:key|accept)$/i.test(name) ? PER_HANDSHAKE : value;
  return mapMessages(
    interaction,
    (message) => changed<Message>(message, { headers: message.headers.copy(steady) }) as typeof message,
  );
}
