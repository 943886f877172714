import type { Interaction } from '../message/interaction';
import { type CassetteRequest, changed, type Message, withoutOriginal } from '../message/message';
import { withTrueLengths } from '../message/wire';
import type { Edit } from './bytes';
import {
  basicEdits,
  type Context,
  isMarker,
  REDACTED,
  REMOVED_PREFIX,
  rewriteInteraction,
  type Rewriter,
  spellMarker,
  withParts,
} from './markers';
import type { SecretNames } from './names';
import type { SecretPolicy } from './policy';
import { removedIds } from './reveal';
import { SecretSearch } from './search';
import { editSlots, slotValues, type SlotVisitor } from './slots';

/** A shorter value is too likely to stand elsewhere by chance, so it is removed from its slot only. */
export const SWEPT_LENGTH = 16;
const WINDOW = 1024 * 1024;

interface Removed {
  slot: string;
  /** Given when the value is first found outside its slot. */
  id?: string;
}

/** Takes the secrets out of a set of interactions. */
export class Concealer {
  /** The slots of values that replay will have to give a stand-in for. */
  readonly standIns = new Set<string>();
  private readonly policy: SecretPolicy;
  private readonly placeholderNames: Map<string, string>;
  private readonly removed = new Map<string, Removed>();
  private readonly takenIds = new Set<string>();
  private readonly lastNumber = new Map<string, number>();

  constructor(policy: SecretPolicy) {
    this.policy = policy;
    this.placeholderNames = new Map([...policy.placeholders].map(([name, value]) => [value, name]));
    // A header goes out in Latin-1, where a body would be UTF-8.
    for (const [value, name] of [...this.placeholderNames]) {
      const text = Buffer.from(value, 'latin1').toString();
      if (!/[\u0100-\uffff]/.test(text)) this.placeholderNames.set(text, name);
    }
  }

  /** Notes the secrets in the slots of an interaction, to be removed wherever they stand. */
  learn({ request, response }: Interaction): Map<string, string> {
    const { inRequests, inResponses } = this.policy;
    const carried = inRequests ? this.learnSlots(request, inRequests) : new Map<string, string>();
    if (response && inResponses) this.learnSlots(response, inResponses);
    return carried;
  }

  /** The interactions as they may be saved. One that holds no secret is given back as the same object. */
  conceal(interactions: Interaction[]): Interaction[] {
    return this.removeAll(interactions).map((result, index) => {
      const { request, response } = interactions[index]!;
      return result.request.body === request.body && result.response?.body === response?.body
        ? result
        : withTrueLengths(result);
    });
  }

  private removeAll(interactions: Interaction[]): Interaction[] {
    const carried = interactions.map((interaction) => this.learn(interaction));
    const blanked = interactions.map((interaction) => this.blankSlots(interaction));
    if (this.removed.size + this.placeholderNames.size === 0) return blanked;

    for (const interaction of interactions) for (const id of removedIds(interaction)) this.takenIds.add(id);
    const search = new SecretSearch([...this.placeholderNames.keys(), ...this.removed.keys()]);
    const sent = new Set<string>();
    const inRequests = this.sweeper(search, () => {});
    const inResponses = this.sweeper(search, (value, { slot }) => sent.has(value) || this.standIns.add(slot));
    const swept = blanked.map((interaction, index) => {
      for (const value of carried[index]!.values()) sent.add(value);
      return this.dropTaintedOriginals(rewriteInteraction(interaction, inRequests, inResponses), search);
    });
    return swept.map((interaction, index) =>
      withParts(interaction, { request: this.noteCarried(interaction.request, carried[index]!) }),
    );
  }

  private learnSlots(message: Message, names: SecretNames): Map<string, string> {
    const values = slotValues(message, names);
    for (const [slot, value] of values) {
      if (value.length >= SWEPT_LENGTH && !this.standsForItself(value) && !this.removed.has(value))
        this.removed.set(value, { slot });
    }
    return values;
  }

  /** A marker needs no removing, and a placeholder's value gets its own marker in the sweep. */
  private standsForItself(value: string): boolean {
    return (
      value === '' ||
      isMarker(value) ||
      this.placeholderNames.has(value) ||
      this.policy.placeholders.has(value.slice(1, -1))
    );
  }

  private blankSlots(interaction: Interaction): Interaction {
    const { inRequests, inResponses } = this.policy;
    const blank = (value: string): string | undefined => (this.standsForItself(value) ? undefined : REDACTED);
    // A long value in a response is left to the sweep, whose marker replay can fill in. A number stays a number.
    const blankShort: SlotVisitor = (value, _, isNumber) =>
      value.length < SWEPT_LENGTH && blank(value) ? (isNumber ? '0' : REDACTED) : undefined;
    return withParts(interaction, {
      ...(inRequests && { request: editSlots(interaction.request, inRequests, blank) }),
      ...(inResponses &&
        interaction.response && { response: editSlots(interaction.response, inResponses, blankShort) }),
    });
  }

  private idOf(removed: Removed, value: string): string {
    const label = /^-?[\d.]+$/.test(value)
      ? 'number'
      : removed.slot
          .replace(/^\w+:(?=.)|#\d+/g, '')
          .toLowerCase()
          .replace(/[^a-z\d]+/g, '-')
          .replace(/^-|-$/g, '')
          .slice(0, 40) || 'value';
    while (removed.id === undefined) {
      const number = (this.lastNumber.get(label) ?? 0) + 1;
      this.lastNumber.set(label, number);
      if (!this.takenIds.has(`${label}-${number}`)) removed.id = `${label}-${number}`;
    }
    return removed.id;
  }

  private sweeper(search: SecretSearch, onRemoved: (value: string, removed: Removed) => unknown): Rewriter {
    const nameOf = (value: string): string => {
      const removed = this.removed.get(value);
      if (!removed) return this.placeholderNames.get(value)!;
      onRemoved(value, removed);
      return REMOVED_PREFIX + this.idOf(removed, value);
    };
    const find = (text: string, context: Context, from = 0, before = Infinity): Edit[] => {
      const edits: Edit[] = [];
      for (const { start, end, value, encodings } of search.find(text)) {
        if (
          start < (edits.at(-1)?.end ?? from) ||
          start >= before ||
          insideMarker(text, start, end, this.policy.placeholderNames)
        )
          continue;
        edits.push({ start, end, text: spellMarker(nameOf(value), value, encodings, context) });
      }
      const free = ({ start, end }: Edit): boolean =>
        start >= from && start < before && !edits.some((edit) => edit.start < end && start < edit.end);
      return [...edits, ...basicEdits(text, (decoded) => find(decoded, [])).filter(free)].sort(
        (a, b) => a.start - b.start,
      );
    };
    const step = Math.max(WINDOW, search.reach);
    return {
      text: (text, context) => find(text, context),
      body(bytes, context) {
        const edits: Edit[] = [];
        for (let offset = 0; offset < bytes.length; offset += step) {
          const window = bytes.toString('latin1', offset, offset + step + search.reach + 1024);
          for (const edit of find(window, context, (edits.at(-1)?.end ?? 0) - offset, step))
            edits.push({ ...edit, start: edit.start + offset, end: edit.end + offset });
        }
        return edits;
      },
    };
  }

  /** An edited body loses its original bytes anyway. This covers what they hold beside it, such as a gzip file name. */
  private dropTaintedOriginals(interaction: Interaction, search: SecretSearch): Interaction {
    const clean = <T extends Message>(message: T): T => {
      const bytes = message.original?.bytes;
      const edges = bytes && [bytes.subarray(0, WINDOW), bytes.subarray(Math.max(WINDOW, bytes.length - WINDOW))];
      return edges?.some((edge) => search.find(edge.toString('latin1')).length > 0)
        ? withoutOriginal(message)
        : message;
    };
    return withParts(interaction, {
      request: clean(interaction.request),
      ...(interaction.response && { response: clean(interaction.response) }),
    });
  }

  private noteCarried(request: CassetteRequest, values: Map<string, string>): CassetteRequest {
    const links = [...values].flatMap(([slot, value]) => {
      const id = this.removed.get(value)?.id;
      return id === undefined ? [] : [[id, slot] as const];
    });
    return links.length === 0
      ? request
      : changed(request, { carries: { ...request.carries, ...Object.fromEntries(links) } });
  }
}

/** Whether a hit lies inside a marker that is there already, as a placeholder with the value "red" would. */
function insideMarker(text: string, start: number, end: number, names: Set<string>): boolean {
  const around = text.slice(Math.max(0, start - 80), end + 80);
  const at = Math.min(start, 80);
  const [open, close] = [around.lastIndexOf('<', at), around.indexOf('>', at + end - start - 1)];
  if (open === -1 || close === -1) return false;
  const inside = around.slice(open + 1, close);
  return (
    names.has(inside.replace(/(:[a-z\d]+)+$/, '')) ||
    (/^redacted(:[a-z\d-]+-\d+(:\w+)*)?$/.test(inside) && end - start < SWEPT_LENGTH)
  );
}
