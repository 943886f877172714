import { perBody } from '../../message/body/content';
import { editBody } from '../../message/body/edit';
import type { HeaderList } from '../../message/headers';
import { type CassetteRequest, type CassetteResponse, changed, type Message } from '../../message/message';
import { isSealed } from '../../message/rewrite';
import { fromBytes, toBytes } from '../../text/byte-strings';
import { type Edit, editText } from '../../text/edits';
import { BodyFinder } from './in-bodies';
import { headerSlots } from './in-headers';
import { uriSlots } from './in-uri';
import type { SecretNames } from './names';
import type { Finder, Slot } from './slot';

/** Gets a slot and its id in the message, such as `field:token#2`. Returns what to put there, if anything. */
export type SlotVisitor = (slot: Slot, id: string) => string | undefined;

const bodyReaders = new WeakMap<SecretNames, (message: Message) => Slot[]>();

function bodySlots(message: Message, names: SecretNames): Slot[] {
  if (message.body.length === 0 || isSealed(message)) return [];
  if (!bodyReaders.has(names)) {
    bodyReaders.set(
      names,
      perBody((content) => new BodyFinder(names).inContent(content)),
    );
  }
  return bodyReaders.get(names)!(message);
}

class SlotWalk {
  isEdited = false;
  private readonly finder: Finder;
  private counts?: Map<string, number>;

  constructor(
    names: SecretNames,
    private readonly visit: SlotVisitor,
  ) {
    this.finder = new BodyFinder(names);
  }

  uri(uri: string): string {
    const bytes = toBytes(uri);
    const edits = this.editsFor(uriSlots(bytes, this.finder));
    return edits.length === 0 ? uri : fromBytes(editText(bytes, edits));
  }

  headers(headers: HeaderList): HeaderList {
    return headers.copy((value, name) => {
      const slots = headerSlots(name, value, this.finder);
      return slots.length === 0 ? value : editText(value, this.editsFor(slots));
    });
  }

  body(message: Message): Partial<Message> {
    return editBody(message, this.editsFor(bodySlots(message, this.finder.names)));
  }

  private editsFor(slots: Slot[]): Edit[] {
    if (slots.length === 0) return [];
    const edits: Edit[] = [];
    // Of two that start together, the outer one comes first.
    for (const slot of slots.sort((a, b) => a.start - b.start || b.end - a.end)) {
      const isInsideReplaced = slot.start < (edits.at(-1)?.end ?? 0);
      const replacement =
        isInsideReplaced || this.finder.names.isData?.(slot) ? undefined : this.visit(slot, this.idOf(slot));
      if (replacement === undefined || replacement === slot.value) continue;
      edits.push({ start: slot.start, end: slot.end, text: slot.encode?.(replacement) ?? replacement });
      this.isEdited = true;
    }
    return edits;
  }

  private idOf({ kind, name }: Slot): string {
    const id = `${kind}:${name}`;
    this.counts ??= new Map();
    const count = (this.counts.get(id) ?? 0) + 1;
    this.counts.set(id, count);
    return count === 1 ? id : `${id}#${count}`;
  }
}

/** Visits each slot. Gives a copy if the visitor changed any, or else `message` itself. */
export function editSlots<T extends Message>(message: T, names: SecretNames, visit: SlotVisitor): T {
  const walk = new SlotWalk(names, visit);
  const { uri, trailers, informational } = message as Partial<CassetteRequest & CassetteResponse>;
  const changes: Partial<CassetteRequest & CassetteResponse> = {};
  if (uri !== undefined) changes.uri = walk.uri(uri);
  changes.headers = walk.headers(message.headers);
  if (trailers) changes.trailers = walk.headers(trailers);
  if (informational) {
    changes.informational = informational.map((reply) => ({ ...reply, headers: walk.headers(reply.headers) }));
  }
  Object.assign(changes, walk.body(message));
  return walk.isEdited ? changed(message, changes as Partial<T>) : message;
}

/** Shows each slot to `visit`, and changes none. */
export function readSlots(message: Message, names: SecretNames, visit: (slot: Slot, id: string) => void): void {
  editSlots(message, names, (slot, id) => void visit(slot, id));
}
