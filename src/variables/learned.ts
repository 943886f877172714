// The words that a cassette has learned to vary, in one replay. A long one is bound one to one, and is replaced in every
// later reply. A short one, or a time, is replaced only in the reply to its own request.
import { isRequestId } from '../matching/headers';
import { Content } from '../message/body/content';
import { editBody } from '../message/body/edit';
import { valuesInContent } from '../message/body/values';
import type { Interaction } from '../message/interaction';
import type { CassetteRequest, Message } from '../message/message';
import { changed } from '../message/message';
import { MadeUp, Replacements } from './replacements';
import { isUnique, SHORTEST_UNIQUE, type WordPair } from './words';

/** Two names that hold the time may be equal in one run, and not in the next. */
const HOLDS_TIME = /\d{10}/;
/** A shorter word is an echo only as the whole value of a field of the same name. */
const SHORTEST_TELLING = 4;

/** A word of a recorded request, and what a live one has in its place. */
export interface Bound {
  pair: WordPair;
  /** The last step of its field's name. */
  name: string;
}

/** A header that does not count may still be echoed. */
function requestIds(recorded: CassetteRequest, live: CassetteRequest): Bound[] {
  const found: Bound[] = [];
  for (const [name, was] of recorded.headers) {
    const is = isRequestId(name) && was.length >= SHORTEST_UNIQUE ? live.headers.get(name) : undefined;
    if (is !== undefined && is !== was) found.push({ pair: [was, is], name });
  }
  return found;
}

function withEchoes<T extends Message>(reply: T, own: Bound[]): T {
  const replacements = new Replacements();
  const short = own.filter(({ pair }) => pair[0].length < SHORTEST_TELLING);
  for (const bound of own) if (!short.includes(bound)) replacements.set(...bound.pair);
  const edits = (short.length > 0 ? valuesInContent(Content.of(reply)) : []).flatMap(({ name, value, start, end }) => {
    const text = short.find((bound) => bound.name === name && bound.pair[0] === value)?.pair[1];
    return text === undefined ? [] : { start, end, text };
  });
  return replacements.inMessage(edits.length === 0 ? reply : changed(reply, editBody(reply, edits) as Partial<T>));
}

export class LearnedWords {
  readonly madeUp: MadeUp;
  private readonly values = new Map<string, string>();
  /** For each of this run's words, the recorded one that it stands for, and when that was recorded. */
  private readonly owners = new Map<string, { was: string; recordedAt: number }>();
  /** The short words of the latest request or message. */
  private own: Bound[] = [];

  constructor(
    dir: string,
    private readonly cassette: string,
  ) {
    this.madeUp = MadeUp.in(dir);
  }

  /** What a recorded word is in this run, if that is settled. */
  valueOf(word: string): string | undefined {
    return this.values.get(word) ?? this.madeUp.fromOthers(word, this.cassette);
  }

  /** Why a request's words can't be bound, as the end of a sentence about its recording, if they can't. */
  objectionTo(words: Bound[], recordedAt: number): string | undefined {
    const own = new Map<string, string>();
    for (const [was, is] of words.map(({ pair }) => pair).filter(([word]) => isUnique(word))) {
      const expected = this.valueOf(was) ?? own.get(was);
      const owner = this.owners.get(is);
      own.set(was, is);
      if (expected !== undefined && expected !== is) return `is for "${expected}", and this request is for "${is}".`;
      // Two recording runs have two names for one thing.
      const isTaken = owner && owner.was !== was && owner.recordedAt === recordedAt && !HOLDS_TIME.test(is);
      if (expected === undefined && isTaken) return `is for a value that is new, and this request repeats "${is}".`;
    }
    return undefined;
  }

  /** Binds the words of a request that plays a recorded one. */
  bind(words: Bound[], { request, recordedAt }: Interaction, live: CassetteRequest): void {
    this.own = [...words.filter(({ pair }) => !isUnique(pair[0])), ...requestIds(request, live)];
    for (const [was, is] of words.map(({ pair }) => pair).filter(([word]) => isUnique(word))) {
      this.values.set(was, is);
      if (!this.owners.has(is)) this.owners.set(is, { was, recordedAt: Number(recordedAt ?? 0) });
      this.madeUp.bind(was, is, this.cassette);
    }
  }

  /** A reply to the latest request or message, with this run's words. */
  inReply<T extends Message>(reply: T): T {
    return this.madeUp.inMessage(this.own.length === 0 ? reply : withEchoes(reply, this.own));
  }
}
