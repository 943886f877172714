import { changed, type Message } from '../message/message';
import { rewriteMessage, valueReplacer } from '../message/rewrite';
import { fromBytes, toBytes } from '../text/byte-strings';
import { editBuffer } from '../text/edits';
import { ValueSearch } from '../text/value-search';
import { type GeneratedValue, nameInId, shortId } from './finder';
import { outermostValues } from './short-fields';

/** Puts the generated values of one run in the place of those of another. */
export class Substitution {
  private readonly byId = new Map<string, GeneratedValue>();
  private readonly longValues = new ValueSearch();
  private readonly shortNames = new Set<string>();
  private readonly replacer = valueReplacer(this.longValues, (bytes) => {
    const replacement = this.byId.get(fromBytes(bytes));
    return replacement && toBytes(replacement.value);
  });

  /** What takes the place of the value with this id. */
  get(id: string): GeneratedValue | undefined {
    return this.byId.get(id);
  }

  /** From now on, `to` takes the place of `from`. */
  set(from: GeneratedValue, to: GeneratedValue): void {
    this.byId.set(from.id, to);
    if (from.value === to.value) return;
    if (from.kind === 'short') this.shortNames.add(nameInId(from.id));
    else this.longValues.add(toBytes(from.value));
  }

  /** The message with every value replaced, or the same object if none stands in it. */
  apply<T extends Message>(message: T): T {
    const withLong = this.longValues.isEmpty ? message : rewriteMessage(message, this.replacer);
    return this.shortNames.size === 0 ? withLong : this.withShort(withLong);
  }

  private withShort<T extends Message>(message: T): T {
    const replacementFor = (name: string, value: string): string => this.byId.get(shortId(name, value))?.value ?? value;
    const edits = outermostValues(message.body, this.shortNames)
      .map(({ name, value, start, end }) => ({ start, end, value, text: replacementFor(name, value) }))
      .filter(({ value, text }) => text !== value);
    const headers = message.headers.copy((value, name) => replacementFor(name.toLowerCase(), value));
    const isSame = edits.length === 0 && headers.raw.every((item, at) => item === message.headers.raw[at]);
    return isSame ? message : changed(message, { headers, body: editBuffer(message.body, edits) } as Partial<T>);
  }
}
