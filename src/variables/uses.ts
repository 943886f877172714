// Where one recorded request has variables: in slots, which matching blanks, and in the holes of other fields.
import type { RequestPart } from '../matching/left-out';
import type { Knowledge, NormalRequest, View } from '../matching/normal-request';
import type { Field } from '../message/body/field';
import { type CassetteRequest, changed, EMPTY } from '../message/message';
import { rewriteMessage } from '../message/rewrite';
import { lazy } from '../platform/lazy';
import type { SecretNames } from '../secrets/find/names';
import { slotValues, type SlotValues } from '../secrets/find/slot-values';
import { toBytes } from '../text/byte-strings';
import { mayHoldRemoved, removedFiller } from './fill';
import { type Filling, type Hole, holesIn, readHole, viewPast } from './holes';
import type { Bound } from './learned';
import { environmentNameIn, idInMarker } from './markers';
import type { StandIns } from './stand-ins';

/** A variable that fills a slot, or a part of one such as the password of Basic auth. */
type InSlot = [id: string, slot: string];

/** What a live request has for a recording's variables. */
export interface Reading {
  fillings: Filling[];
  words: Bound[];
  /** The holes whose fixed text differs. */
  misfits: Hole[];
}

/** Such a stand-in needs no escape, and is in no field by chance. */
const PLAIN_AND_TELLING = /^[\w.~=-]{8,}$/;

/** The value of the environment variable that an id names, as a byte string, if it is set. */
export function valueInEnvironment(id: string): string | undefined {
  const name = environmentNameIn(id);
  return (name && toBytes(process.env[name]?.trim() ?? '')) || undefined;
}

/** Whether an id names an environment variable that this run lacks. */
export function isUnset(id: string): boolean {
  return environmentNameIn(id) !== undefined && valueInEnvironment(id) === undefined;
}

/** Whether a slot's id names the field, as `query:key#2` and `header:authorization/password` do. */
function isFieldOf(slot: string, part: RequestPart, { steps }: Field): boolean {
  const [, kind, name] = /^(\w+):([^/#]*)/.exec(slot)!;
  if (kind === 'header' || kind === 'cookie') {
    return part === 'headers' && steps[0] === (kind === 'header' ? name : kind);
  }
  return part === (kind === 'query' ? 'query' : 'body') && steps.includes(name!);
}

export class Uses {
  /** The request as it is compared, with a text for each variable that has a hole. */
  readonly normal: NormalRequest;
  /** The id for each such text. */
  private readonly ids = new Map<string, string>();
  private readonly holes = lazy(() =>
    this.ids.size > 0 || this.marked.request.varies
      ? holesIn(this.normal, this.ids, (id) => this.standIns.mayHaveBreaks(id))
      : [],
  );
  private readonly slots = lazy(() => this.findSlots());

  constructor(
    private readonly marked: NormalRequest,
    private readonly names: SecretNames | undefined,
    private readonly standIns: StandIns,
  ) {
    const { request } = marked;
    // A value that is a whole path follows the host directly.
    const idOfPath = /^\w+:\/\/[^/<]*\w<redacted:([^:>]+)/.exec(request.uri)?.[1];
    const textFor = (id: string): string => {
      // A number suits any place in text, also in JSON without quotes. Only a stand-in fits a binary frame.
      const own = PLAIN_AND_TELLING.test(standIns.of(id)) ? standIns.of(id) : String(2 * 10 ** 15 + this.ids.size);
      const text = id === idOfPath ? `/${own}` : own;
      this.ids.set(text, id);
      return text;
    };
    // Most requests have a variable only in a header's slot.
    const hasOnlySlots = !mayHoldRemoved(changed(marked.head, { body: request.body }), marked.head.uri);
    this.normal = hasOnlySlots ? marked : marked.with(rewriteMessage(request, removedFiller(textFor)));
  }

  /** Whether a text of `normal` holds what stands for a removed value. */
  holdsRemoved(text: string): boolean {
    return [...this.ids.keys()].some((own) => text.includes(own));
  }

  get allIds(): string[] {
    return [...this.slots().map(([id]) => id), ...this.ids.values()];
  }

  /** How an index sees its request. A credential may be missing if the variable that it came from is unset. */
  get knowledge(): Knowledge | undefined {
    const { uri, headers, carries } = this.marked.request;
    const mayNameEnvironment = this.ids.size > 0 || carries || (uri + headers.raw.join()).includes(':$');
    const slots = mayNameEnvironment ? this.slots().flatMap(([id, slot]) => (isUnset(id) ? slot : [])) : [];
    const optional = this.holes()
      .filter(isOptional)
      .map(({ part, path }) => part + path);
    if (slots.length === 0 && this.holes().length === 0) return undefined;
    const past = viewPast(this.holes());
    const view: View = (part, field) =>
      optional.includes(part + field.path) || slots.some((slot) => isFieldOf(slot, part, field))
        ? undefined
        : past.view!(part, field);
    const lacksBody = this.holes().some(({ isRaw }) => isRaw);
    return { id: JSON.stringify([past.id, slots, optional, lacksBody]), lacksBody, view };
  }

  /** What a live request has for them. Without `withBody`, its body has yet to come. */
  read(live: NormalRequest, withBody: boolean): Reading {
    const reading: Reading = { fillings: [], words: [], misfits: [] };
    for (const [id, slot] of this.slots()) {
      const value = this.valueIn(slot, live, inHeads) ?? (withBody ? this.valueIn(slot, live, inRequests) : undefined);
      if (value !== undefined) reading.fillings.push([id, value]);
    }
    for (const hole of this.holes()) {
      const fillings = withBody || hole.part !== 'body' ? readHole(hole, live) : [];
      if (!fillings && !isOptional(hole)) reading.misfits.push(hole);
      for (const [id, value, varying] of fillings ?? []) {
        if (varying) reading.words.push({ pair: [varying.word, value], name: hole.path.split('/').at(-1)! });
        else reading.fillings.push([id, value]);
      }
    }
    return reading;
  }

  private findSlots(): InSlot[] {
    const { request } = this.normal;
    const values = this.names ? slotValues(this.ids.size > 0 ? request : headOf(request), this.names) : [];
    const whole = [...values].flatMap(([slot, value]): InSlot[] => {
      const id = this.ids.get(value) ?? idInMarker(value);
      return id === undefined ? [] : [[id, slot]];
    });
    return [...whole, ...Object.entries(request.carries ?? {})];
  }

  private valueIn(slot: string, live: NormalRequest, known: typeof inHeads): string | undefined {
    if (!this.names) return undefined;
    if (!known.has(live)) {
      known.set(live, slotValues(known === inHeads ? headOf(live.request) : live.request, this.names));
    }
    const values = known.get(live)!;
    // A live value with nothing to escape has no second encoding.
    return values.get(slot) ?? values.get(slot.replace(/\/(plus|decoded)$/, ''));
  }
}

/** A live request is held against many recordings. */
const inHeads = new WeakMap<NormalRequest, SlotValues>();
const inRequests = new WeakMap<NormalRequest, SlotValues>();

function headOf(request: CassetteRequest): CassetteRequest {
  return changed(request, { body: EMPTY });
}

/** Whether a field is nothing but a variable that this run lacks. */
function isOptional({ part, before, spots }: Hole): boolean {
  return part !== 'path' && before === '' && spots.every(({ id, after }) => after === '' && isUnset(id));
}
