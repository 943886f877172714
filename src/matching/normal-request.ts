// A request as fields with typed paths and exact values. Every comparison and every key is made from these.
import { type Field, formatValue } from '../message/body/field';
import { digest } from '../message/digest';
import { type CassetteRequest, changed, EMPTY } from '../message/message';
import type { RequestPart } from './left-out';
import { LINE_PARTS, type MatchRules, type Weight } from './rules';

/** A body's key that is longer is kept as its hash. */
const MAX_KEY = 200;

/** The path of the field that stands for the order of the others. */
export const ORDER_PATH = '(order)';

/** How a recording sees a field: as it is, with another value, or not at all. */
export type View = (part: RequestPart, field: Field) => Field | undefined;

/** The fields by their paths. The values of a path that repeats are joined, in their order. */
export function byPath(fields: Field[]): Map<string, Field> {
  const found = new Map<string, Field>();
  for (const field of fields) {
    const earlier = found.get(field.path);
    const joined = earlier && { ...field, value: `${formatValue(earlier)}, ${formatValue(field)}`, isBare: true };
    found.set(field.path, joined ?? field);
  }
  const ordered = fields.filter(({ isOrdered }) => isOrdered).map(({ path }) => path);
  if (ordered.length > 1) {
    const value = digest(ordered.join('\n'), 8);
    found.set(ORDER_PATH, { steps: [], name: 'the order of its elements', path: ORDER_PATH, value, isBare: true });
  }
  return found;
}

/** With the lengths in it, no text in a field can pass for the start of another. */
function keyOfField({ path, value, isBare }: Field): string {
  return `${path.length}:${value.length}${isBare ? '=' : ':'}${path}${value}`;
}

/** The fields of one part that count for some recordings, with what has been made of them. */
interface Seen {
  fields: Field[];
  byPath?: Map<string, Field>;
  key?: string;
}

export class NormalRequest {
  private readonly parts: Partial<Record<RequestPart, Field[]>> = {};
  private readonly views = new Map<string, Seen>();
  private knownHead?: CassetteRequest;
  private knownSubject?: CassetteRequest;

  /** `blank` gives a request without its secrets, so that a dummy key is equal to a real one. */
  constructor(
    readonly request: CassetteRequest,
    readonly rules: MatchRules,
    private readonly blank: (request: CassetteRequest) => CassetteRequest = (same) => same,
  ) {}

  /** The whole request without its secrets. */
  get subject(): CassetteRequest {
    this.knownSubject ??= this.request.body.length === 0 ? this.head : this.blank(this.request);
    return this.knownSubject;
  }

  /** The request without its secrets or its body, which is searched for secrets only if that is needed. */
  get head(): CassetteRequest {
    this.knownHead ??= this.blank(
      this.request.body.length === 0 ? this.request : changed(this.request, { body: EMPTY }),
    );
    return this.knownHead;
  }

  /** A key that is equal for requests whose method and URI agree as far as the rules ask. */
  get lineKey(): string {
    return this.keyOf(LINE_PARTS, 'match');
  }

  /** A key that is equal for requests with equal bodies. */
  get bodyKey(): string {
    return this.keyOf(['body'], 'stale');
  }

  /** A key that is equal for requests in which no field differs. */
  get key(): string {
    return this.keyOf(ALL_PARTS, 'stale');
  }

  /** Another request, under the same rules. */
  with(request: CassetteRequest): NormalRequest {
    return new NormalRequest(request, this.rules, this.blank);
  }

  /** The fields of one part that are not volatile, with what is generated hidden. */
  fields(part: RequestPart): Field[] {
    if (!this.parts[part]) {
      const { rules } = this;
      const fields = rules.fieldsOf(part, part === 'body' ? this.subject : this.head);
      this.parts[part] = rules.mask ? fields.map((field) => rules.mask!.field(part, field)) : fields;
    }
    return this.parts[part];
  }

  /**
   * The fields of one part that count, by their paths and as `knowledge` sees them: all that can make a recording
   * `stale`, or only those that must `match`.
   */
  byPath(part: RequestPart, weight: Counted = 'stale', knowledge?: Knowledge): Map<string, Field> {
    const seen = this.seen(part, weight, knowledge);
    seen.byPath ??= byPath(seen.fields);
    return seen.byPath;
  }

  /** A text that is the same for two requests if, and only if, none of those fields differs in these parts. */
  keyOf(parts: readonly RequestPart[], weight: Counted, knowledge?: Knowledge): string {
    let key = '';
    for (const part of parts) {
      if (this.rules.counts(part, weight)) key += `${this.keyOfPart(part, weight, knowledge)}\n`;
    }
    return key;
  }

  /** Whether two bodies have the same bytes, with their secrets or without. They are then equal, and need no parsing. */
  hasSameBytes(other: NormalRequest): boolean {
    return this.request.body.equals(other.request.body) || this.subject.body.equals(other.subject.body);
  }

  private seen(part: RequestPart, weight: Counted, knowledge: Knowledge | undefined): Seen {
    const isSifted = part === 'headers' && weight === 'match';
    const id = (isSifted ? weight : part) + (knowledge?.id ?? '');
    let seen = this.views.get(id);
    if (seen) return seen;
    let fields = part === 'body' && knowledge?.lacksBody ? [] : this.fields(part);
    if (isSifted) fields = fields.filter(({ name }) => this.rules.weightOf(part, name) === 'match');
    if (knowledge?.view) {
      fields = fields.map((field) => knowledge.view!(part, field)).filter((field) => field !== undefined);
    }
    seen = { fields };
    this.views.set(id, seen);
    return seen;
  }

  private keyOfPart(part: RequestPart, weight: Counted, knowledge: Knowledge | undefined): string {
    const seen = this.seen(part, weight, knowledge);
    if (seen.key !== undefined) return seen.key;
    const fields = seen.fields.length > 1 ? [...this.byPath(part, weight, knowledge).values()] : seen.fields;
    const key = fields.map(keyOfField).sort().join('');
    seen.key = part === 'body' && key.length > MAX_KEY ? digest(key) : key;
    return seen.key;
  }
}

/** Which fields to compare: with `'match'` those that `matchOn` names, and with `'stale'` also all others that count. */
export type Counted = Exclude<Weight, 'none'>;

export const ALL_PARTS: readonly RequestPart[] = [...LINE_PARTS, 'headers', 'body'];

/** Which fields of its request a recording has saved. The others are not compared. */
export interface Knowledge {
  /** Equal for recordings that lack the same fields, and empty for one that lacks none. */
  id: string;
  lacksBody: boolean;
  view?: View;
}
