import { editBody } from '../../message/body/edit';
import { changed, type Message } from '../../message/message';
import { toBytes } from '../../text/byte-strings';
import { applyEncodings } from '../../text/escapes';
import { Replacements } from '../replacements';
import { type GeneratedValue, nameInId, shortId } from './finder';
import { outermostValues, type ShortField } from './short-fields';

/** Puts the generated values of one run in the place of those of another. */
export class Substitution {
  private readonly byId = new Map<string, GeneratedValue>();
  /** Replay itself needs none of these, so they are prepared for a save or a message alone. */
  private readonly longValues: [from: string, to: string][] = [];
  private readonly replacements = new Replacements();
  private readonly shortNames = new Set<string>();

  /** What takes the place of the value with this id. */
  get(id: string): GeneratedValue | undefined {
    return this.byId.get(id);
  }

  set(from: GeneratedValue, to: GeneratedValue): void {
    this.byId.set(from.id, to);
    if (from.kind !== 'short') this.longValues.push([from.value, to.value]);
    else if (from.value !== to.value) this.shortNames.add(nameInId(from.id));
  }

  /** The message with every long value replaced, or the same object if none stands in it. */
  withLong<T extends Message>(message: T): T {
    for (const pair of this.longValues.splice(0)) this.replacements.set(...pair);
    return this.replacements.inMessage(message);
  }

  /** The same for some short values, wherever they stand alone. */
  withAnywhere<T extends Message>(message: T, values: GeneratedValue[]): T {
    if (values.length === 0) return message;
    const replacements = new Replacements();
    for (const { id, value } of values) replacements.set(value, this.byId.get(id)!.value);
    return replacements.inMessage(message);
  }

  /** The same for the short values, or for those whose ids are `wanted`. */
  withShort<T extends Message>(message: T, wanted: (id: string, field?: ShortField) => boolean = () => true): T {
    if (this.shortNames.size === 0) return message;
    const replacementFor = (name: string, value: string, field?: ShortField): string => {
      const id = shortId(name, value);
      return this.byId.has(id) && wanted(id, field) ? this.byId.get(id)!.value : value;
    };
    const edits = outermostValues(message, this.shortNames).flatMap((field) => {
      const { name, value, start, end, encodings } = field;
      const replacement = replacementFor(name, value, field);
      return replacement === value ? [] : { start, end, text: applyEncodings(toBytes(replacement), encodings) };
    });
    const headers = message.headers.copy((value, name) => replacementFor(name.toLowerCase(), value));
    const isSame = edits.length === 0 && headers.raw.every((item, at) => item === message.headers.raw[at]);
    return isSame ? message : changed(message, { headers, ...editBody(message, edits) } as Partial<T>);
  }
}
