// Puts this run's values in the place of recorded ones that stand for one thing wherever they are.
import { editBody } from '../message/body/edit';
import { changed, type Message } from '../message/message';
import { rewriteMessage, valueReplacer } from '../message/rewrite';
import { memoized } from '../platform/lazy';
import { toBytes } from '../text/byte-strings';
import { editBuffer } from '../text/edits';
import { ValueSearch } from '../text/value-search';
import { isUuid } from './made-up/kinds';
import { editsAcrossEvents } from './streamed-text';

/** A server may echo a UUID in its own case of letters, or without its dashes. */
const UUID_FORMS: ((uuid: string) => string)[] = [
  (uuid) => uuid.toLowerCase(),
  (uuid) => uuid.toUpperCase(),
  (uuid) => uuid.toLowerCase().replaceAll('-', ''),
];

export class Replacements {
  private readonly byValue = new Map<string, string>();
  private readonly search = new ValueSearch();
  private readonly replacer = valueReplacer(this.search, (bytes) => this.byValue.get(bytes));

  set(from: string, to: string): void {
    const forms = isUuid(from) ? [...UUID_FORMS, toBytes] : [toBytes];
    for (const inForm of forms) {
      const written = inForm(from);
      this.byValue.set(written, inForm(to));
      if (from !== to) this.search.add(written);
    }
  }

  inBytes(bytes: Buffer): Buffer {
    return this.search.isEmpty ? bytes : editBuffer(bytes, this.replacer.body(bytes, []));
  }

  inMessage<T extends Message>(message: T): T {
    if (this.search.isEmpty) return message;
    const rewritten = rewriteMessage(message, this.replacer);
    const edits = editsAcrossEvents(rewritten, (text) => this.replacer.text(text, []));
    return edits.length === 0 ? rewritten : changed(rewritten, editBody(rewritten, edits) as Partial<T>);
  }
}

/** What a made-up value is in this run, and the cassette whose request first sent it. */
interface Made {
  value: string;
  cassette: string;
}

/** The values that this process's clients have made up, so that a hook's id reaches its tests. */
export class MadeUp extends Replacements {
  private readonly made = new Map<string, Made>();

  /** Those of the cassettes in one folder. */
  static readonly in: (dir: string) => MadeUp = memoized(() => new MadeUp());

  /** Notes what a cassette's request has for a recorded value. */
  bind(recorded: string, value: string, cassette: string): void {
    if (this.made.get(recorded)?.value === value) return;
    this.made.set(recorded, { value, cassette });
    this.set(recorded, value);
  }

  /** What another cassette has bound a recorded value to. A test that runs again makes its own values anew. */
  fromOthers(recorded: string, cassette: string): string | undefined {
    const made = this.made.get(recorded);
    return made?.cassette === cassette ? undefined : made?.value;
  }
}
