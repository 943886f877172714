import type { Interaction } from '../message/interaction';
import type { CassetteRequest, Message } from '../message/message';
import { type Edit, toBytes } from './bytes';
import { unescape } from './escapes';
import { basicEdits, type Context, MARKER, REMOVED_PREFIX, rewriteInteraction, rewriteMessage, type Rewriter, spellValue, standIn } from './markers';
import type { SecretPolicy } from './policy';
import { slotValues } from './slots';

/** Fills in each marker whose name starts with one of `starts`, and for which `valueOf` has a value. */
function filler(starts: string[], valueOf: (name: string) => string | undefined): Rewriter {
  const signs = [...starts.flatMap((start) => [`<${start}`, `%3C${start}`]), 'Basic '];
  const fill = (text: string, context: Context): Edit[] => {
    if (!signs.some((sign) => text.includes(sign))) return [];
    // Other tools' placeholders are sometimes percent-encoded along with the URL that holds them.
    const matches = [...text.matchAll(MARKER), ...text.matchAll(/%3C(\w+)()%3E/g)];
    const edits = matches.flatMap(({ 0: marker, 1: name, 2: suffix, index }) => {
      const value = valueOf(name!);
      return value === undefined ? [] : [{ start: index, end: index + marker.length, text: spellValue(value, marker.startsWith('%') ? ':url' : suffix!, context) }];
    });
    return [...edits, ...basicEdits(text, (decoded) => fill(decoded, []))].sort((a, b) => a.start - b.start);
  };
  return { text: fill, body: (bytes, context) => (bytes.length > 0 && signs.some((sign) => bytes.includes(sign, 0, 'latin1')) ? fill(bytes.toString('latin1'), context) : []) };
}

function removedFiller(valueOf: (id: string) => string | undefined): Rewriter {
  return filler([REMOVED_PREFIX], (name) => (name.startsWith(REMOVED_PREFIX) ? valueOf(name.slice(REMOVED_PREFIX.length)) : undefined));
}

/** The ids of the removed values whose markers stand in an interaction. */
export function removedIds(interaction: Interaction): string[] {
  const ids = Object.keys(interaction.request.carries ?? {});
  rewriteInteraction(interaction, removedFiller((id) => void ids.push(id)));
  return ids;
}

/** The interactions with their placeholders filled in. */
export function fillPlaceholders(interactions: Interaction[], { placeholders }: SecretPolicy): Interaction[] {
  if (placeholders.size === 0) return interactions;
  const rewriter = filler([...placeholders.keys()], (name) => placeholders.get(name));
  return interactions.map((interaction) => rewriteInteraction(interaction, rewriter));
}

/** Reads values off a live URI, where a recorded one has markers and is otherwise the same. */
function valuesInUri(recorded: string, live: string): [id: string, value: string][] {
  const pieces = toBytes(recorded).split(/<redacted:([^<>:]+)[^<>]*>/);
  if (pieces.length === 1 || pieces.length > 7) return [];
  const pattern = pieces.map((piece, index) => (index % 2 ? '([^/?&#]+)' : piece.replace(/[^\w<>]/g, '\\$&').replaceAll('<redacted>', '[^&]*')));
  const match = new RegExp(`^${pattern.join('')}$`).exec(toBytes(live));
  return match?.slice(1).map((value, index) => [pieces[index * 2 + 1]!, unescape(value, 'url').text]) ?? [];
}

const REMOVED_SIGN = /redacted:|Basic [A-Za-z\d+/]/;

/** A quick test that rules out most messages. `text` is any other part of the message that may hold a marker. */
function mayHoldRemoved(message: Message, text: string): boolean {
  const { headers, body } = message;
  return REMOVED_SIGN.test(text + headers.raw.join()) || (body.length > 0 && (body.includes(REMOVED_PREFIX, 0, 'latin1') || body.includes('Basic ', 0, 'latin1')));
}

/** Whether the text of a file shows that nothing in it needs putting back. Bytes in base64 or a side file might. */
export function isFreeOfMarkers(text: string): boolean {
  return !/redacted:|Basic [A-Za-z\d+/]|"(?:base64|file)"|\\u00[2-7]/.test(text);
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
    return rewriteMessage(recorded, removedFiller((id) => carried.get(id) ?? this.known.get(id) ?? standIn(id)));
  }

  /** The interaction to play for `live`. */
  play(interaction: Interaction, live: CassetteRequest): Interaction {
    const { request, response } = interaction;
    if (request.carries || request.uri.includes('<')) for (const [id, value] of this.carriedBy(live, request)) this.known.set(id, value);
    const isPlain = response && !(response.trailers ?? response.informational ?? response.error) && !mayHoldRemoved(response, response.statusText);
    return isPlain ? interaction : rewriteInteraction(interaction, UNTOUCHED, this.rewriter);
  }

  private carriedBy(live: CassetteRequest, { carries, uri }: CassetteRequest): [id: string, value: string][] {
    const inUri = uri.includes(`<${REMOVED_PREFIX}`) ? valuesInUri(uri, live.uri).filter(([id]) => !this.known.has(id)) : [];
    if (!carries || !this.policy.inRequests) return inUri;
    const values = slotValues(live, this.policy.inRequests);
    return [...inUri, ...Object.entries(carries).flatMap(([id, slot]): [string, string][] => {
      // A live value with nothing to escape has no second spelling.
      const value = values.get(slot) ?? values.get(slot.replace(/\/(plus|decoded)$/, ''));
      return value === undefined ? [] : [[id, value]];
    })];
  }
}

const UNTOUCHED: Rewriter = { text: () => [], body: () => [] };
