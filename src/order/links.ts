// How a cassette's interactions are tied to one another by their steps.
import { definedIn, type Interaction, isClientStep, type Order, orderOf } from '../message/interaction';
import { splitUri } from '../message/uri';

/** The interaction with this place in the timeline, or the same object if it has that already. */
export function withOrder(interaction: Interaction, order: Order): Interaction {
  const isSame = JSON.stringify(orderOf(interaction)) === JSON.stringify(orderOf(order));
  return isSame ? interaction : definedIn({ ...interaction, ...orderOf(order) });
}

/** The hosts at which a reply answers other requests, as an event stream does a POST, and the hosts of those. */
export function hostsInConversation(interactions: Interaction[]): Set<string> {
  const hostOf = ({ request }: Interaction): string => splitUri(request.uri).host;
  const hosts = new Set<string>();
  for (const listener of interactions.filter(({ order }) => order?.listens)) {
    const from = listener.order!.listens!.number;
    const to = Object.values(listener.order!).reduce((last, { number }) => Math.max(last, number), from);
    const isCause = (other: Interaction): boolean =>
      other !== listener &&
      (hostOf(other) === hostOf(listener) || other.request.method !== 'GET') &&
      Object.entries(other.order ?? {}).some(
        ([key, { number }]) => isClientStep(other, key) && number > from && number < to,
      );
    for (const cause of interactions.filter(isCause)) hosts.add(hostOf(listener)).add(hostOf(cause));
  }
  return hosts;
}
