import type { Interaction } from '../../message/interaction';
import type { CassetteRequest, CassetteResponse, Message } from '../../message/message';
import { rewriteInteraction, rewriteMessage, UNTOUCHED } from '../../message/rewrite';
import { slotValues } from '../find/slot-values';
import { REMOVED_PREFIX, standIn } from '../markers';
import type { SecretPolicy } from '../policy';
import { removedFiller } from './fill-markers';
import { type RemovedValue, valuesAtMarkers } from './live-values';

const REMOVED_SIGN = /redacted:|Basic [A-Za-z\d+/]/;
const SIGN_IN_FILE = new RegExp(`${REMOVED_SIGN.source}|${/"(?:base64|file)"|\\u00[2-7]/.source}`);

/** A quick test that rules out most messages. `text` is any other part of the message that may hold a marker. */
function mayHoldRemoved({ headers, body }: Message, text: string): boolean {
  if (REMOVED_SIGN.test(text + headers.raw.join())) return true;
  return body.length > 0 && (body.includes(REMOVED_PREFIX, 0, 'latin1') || body.includes('Basic ', 0, 'latin1'));
}

function isSurelyWhole(response: CassetteResponse): boolean {
  const hasRareParts = response.trailers ?? response.informational ?? response.error;
  return !hasRareParts && !mayHoldRemoved(response, response.statusText);
}

/** Whether the text of a file shows that nothing in it needs putting back. Bytes in base64 or a side file might. */
export function isFreeOfMarkers(text: string): boolean {
  return !SIGN_IN_FILE.test(text);
}

/** Puts removed values back during one replay: the one that a live request carried, or else a stand-in. */
export class SecretRestorer {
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
    if (request.carries || mayHoldRemoved(request, request.uri)) {
      for (const [id, value] of this.carriedBy(live, request)) this.known.set(id, value);
    }
    if (response && isSurelyWhole(response)) return interaction;
    return rewriteInteraction(interaction, UNTOUCHED, this.rewriter);
  }

  /** Any new values that stand where markers do, and then those in the slots that held them when recording. */
  private carriedBy(live: CassetteRequest, recorded: CassetteRequest): RemovedValue[] {
    const carried = valuesAtMarkers(recorded, live).filter(([id]) => !this.known.has(id));
    if (!recorded.carries || !this.policy.inRequests) return carried;
    const values = slotValues(live, this.policy.inRequests);
    for (const [id, slot] of Object.entries(recorded.carries)) {
      // A live value with nothing to escape has no second spelling.
      const value = values.get(slot) ?? values.get(slot.replace(/\/(plus|decoded)$/, ''));
      if (value !== undefined) carried.push([id, value]);
    }
    return carried;
  }
}
