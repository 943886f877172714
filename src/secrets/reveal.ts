import type { Interaction } from '../message/interaction';
import type { CassetteRequest, Message } from '../message/message';
import { alignedValues } from './align';
import { filler, REMOVED_PREFIX, rewriteInteraction, rewriteMessage, type Rewriter, standIn } from './markers';
import type { SecretPolicy } from './policy';
import { slotValues } from './slots';

function removedFiller(valueOf: (id: string) => string | undefined): Rewriter {
  return filler([REMOVED_PREFIX], (name) =>
    name.startsWith(REMOVED_PREFIX) ? valueOf(name.slice(REMOVED_PREFIX.length)) : undefined,
  );
}

/** The ids of the removed values whose markers stand in an interaction. */
export function removedIds(interaction: Interaction): string[] {
  const ids = Object.keys(interaction.request.carries ?? {});
  rewriteInteraction(
    interaction,
    removedFiller((id) => void ids.push(id)),
  );
  return ids;
}

const REMOVED_SIGN = /redacted:|Basic [A-Za-z\d+/]/;
const SIGN_IN_FILE = new RegExp(`${REMOVED_SIGN.source}|${/"(?:base64|file)"|\\u00[2-7]/.source}`);

/** A quick test that rules out most messages. `text` is any other part of the message that may hold a marker. */
function mayHoldRemoved(message: Message, text: string): boolean {
  const { headers, body } = message;
  return (
    REMOVED_SIGN.test(text + headers.raw.join()) ||
    (body.length > 0 && (body.includes(REMOVED_PREFIX, 0, 'latin1') || body.includes('Basic ', 0, 'latin1')))
  );
}

/** Whether the text of a file shows that nothing in it needs putting back. Bytes in base64 or a side file might. */
export function isFreeOfMarkers(text: string): boolean {
  return !SIGN_IN_FILE.test(text);
}

/** Puts removed values back during one replay: the one that a live request carried, or else a stand-in. */
export class Revealer {
  private readonly policy: SecretPolicy;
  private readonly known = new Map<string, string>();
  private readonly rewriter = removedFiller((id) => this.known.get(id) ?? standIn(id));

  constructor(policy: SecretPolicy) {
    this.policy = policy;
  }

  /** A recorded request with stand-ins, or with the values that it would hold if `live` were its replay. */
  request(recorded: CassetteRequest, live?: CassetteRequest): CassetteRequest {
    if (!live) return mayHoldRemoved(recorded, recorded.uri) ? rewriteMessage(recorded, this.rewriter) : recorded;
    const carried = new Map(this.carriedBy(live, recorded));
    return rewriteMessage(
      recorded,
      removedFiller((id) => carried.get(id) ?? this.known.get(id) ?? standIn(id)),
    );
  }

  /** The interaction to play for `live`. */
  play(interaction: Interaction, live: CassetteRequest): Interaction {
    const { request, response } = interaction;
    if (request.carries || mayHoldRemoved(request, request.uri))
      for (const [id, value] of this.carriedBy(live, request)) this.known.set(id, value);
    const isPlain =
      response &&
      !(response.trailers ?? response.informational ?? response.error) &&
      !mayHoldRemoved(response, response.statusText);
    return isPlain ? interaction : rewriteInteraction(interaction, UNTOUCHED, this.rewriter);
  }

  /** The values in the slots that held them when recording, and before those, any new ones that stand where markers do. */
  private carriedBy(live: CassetteRequest, recorded: CassetteRequest): [id: string, value: string][] {
    const aligned = alignedValues(recorded, live).filter(([id]) => !this.known.has(id));
    if (!recorded.carries || !this.policy.inRequests) return aligned;
    const values = slotValues(live, this.policy.inRequests);
    return [
      ...aligned,
      ...Object.entries(recorded.carries).flatMap(([id, slot]): [string, string][] => {
        // A live value with nothing to escape has no second spelling.
        const value = values.get(slot) ?? values.get(slot.replace(/\/(plus|decoded)$/, ''));
        return value === undefined ? [] : [[id, value]];
      }),
    ];
  }
}

const UNTOUCHED: Rewriter = { text: () => [], body: () => [] };
