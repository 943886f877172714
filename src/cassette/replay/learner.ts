// When the same code runs twice, whatever differs between its requests was made up. A learning run pairs a request with
// the recording that differs from it in the fewest whole words, and tells the command of those words.
import { differences, passesMatchers } from '../../matching/differences';
import type { RequestPart } from '../../matching/left-out';
import type { NormalRequest } from '../../matching/normal-request';
import { ALL_PARTS, ORDER_PATH } from '../../matching/normal-request';
import { type Accepts, Queue } from '../../matching/queue';
import { digest } from '../../message/digest';
import type { Message } from '../../message/message';
import { changed, EMPTY } from '../../message/message';
import { notify } from '../../platform/notices';
import { displayPath } from '../../project/names';
import type { Sighting } from '../../project/trial';
import { logEvent } from '../../project/usage';
import type { Uses } from '../../variables/uses';
import type { Variables } from '../../variables/variables';
import {
  differingWords,
  isUnique,
  labelOf,
  placeOf,
  SHORTEST_UNIQUE,
  withVarying,
  type WordPair,
} from '../../variables/words';
import type { Opened } from '../open';
import { Recording } from './recording';

/** How many of the next unplayed recordings a request is held against. */
const MAX_COMPARED = 200;

/** A recording, with the words that it would have to learn. */
export interface Lesson {
  recording: Recording;
  uses: Uses;
  sightings: Omit<Sighting, 'at'>[];
  /** How many of them are not bound yet. */
  cost: number;
  /** How much of them is alike. */
  likeness: number;
}

function movedBy([was, is]: WordPair): number | undefined {
  return /^\d{4}-\d\d-\d\d/.test(was) ? Date.parse(is) - Date.parse(was) : undefined;
}

function overlaps({ interaction }: Recording): boolean {
  return Boolean(interaction.order);
}

/** Among requests that overlapped, order is no sign, and neither is a short word such as a task's number. */
function isToss(best: Lesson, other: Lesson): boolean {
  const isTie = other !== best && other.cost === best.cost && other.likeness === best.likeness;
  const areShort = best.sightings.every(({ word }) => word.length < SHORTEST_UNIQUE);
  const [own, others] = [best, other].map(({ recording }) => recording.interaction.response?.body ?? EMPTY);
  return isTie && areShort && overlaps(best.recording) && overlaps(other.recording) && !own!.equals(others!);
}

export class Learner {
  /** Where each recorded request and message stands in the file. */
  private readonly places = new Map<Message, number[]>();
  private readonly unplayed: Queue<Recording>;

  constructor(
    private readonly opened: Opened,
    private readonly variables: Variables,
    recordings: Recording[],
  ) {
    this.unplayed = new Queue(recordings);
    for (const [index, { request, messages = [] }] of opened.interactions.entries()) {
      const at = opened.savedIndexes[index]!;
      this.places.set(request, [at]);
      for (const [number, { content }] of messages.entries()) this.places.set(content, [at, number]);
    }
  }

  /** The best lesson for a request that equals no recording. */
  choose(live: NormalRequest, isInPlace: Accepts<Recording>): Lesson | undefined {
    const lessons: Lesson[] = [];
    let compared = 0;
    const consider = (recording: Recording): boolean => {
      const lesson = isInPlace(recording) ? this.lessonFor(recording, live) : undefined;
      if (lesson) lessons.push(lesson);
      return ++compared >= MAX_COMPARED || lesson?.cost === 0;
    };
    const queue = this.unplayed.within('method', live.request.method, ({ normal }) => normal.request.method);
    queue?.first(consider);
    if (lessons.length === 0 && this.opened.settings.allowRepeats) queue?.lastPlayed(consider);
    const [best] = lessons.sort((a, b) => a.cost - b.cost || b.likeness - a.likeness);
    if (!best || !lessons.some((other) => isToss(best, other))) return best;
    notify(
      `${displayPath(this.opened.path)} learned nothing from requests that overlap and differ in a short word, since ` +
        'it is not known which recording each belongs to. Name that field in generated.',
    );
    return undefined;
  }

  /** What a recording would have to learn to match a request, if whole words are all that differs. */
  lessonFor(recording: Recording, live: NormalRequest): Lesson | undefined {
    const { interaction, number } = recording;
    const lesson = { recording, sightings: [] as Lesson['sightings'], cost: 0, likeness: 0 };
    let { varies } = interaction.request;
    for (const part of ALL_PARTS) {
      const words = this.wordsIn(part, recording, live);
      if (!words) return undefined;
      for (const [place, pair] of words) {
        const [word, sent] = pair;
        const label = labelOf(pair);
        varies = withVarying(varies, place, { word, label });
        lesson.sightings.push({ place, word, label, sent: digest(sent), moved: movedBy(pair) });
        lesson.cost += Number(!isUnique(word) || this.variables.words.valueOf(word) === undefined);
        lesson.likeness += label.length;
      }
    }
    const uses =
      lesson.sightings.length > 0 && this.variables.usesIn(live.with(changed(interaction.request, { varies })));
    if (!uses) return undefined;
    const taught = new Recording(interaction, uses.normal, number, uses);
    const fits = differences(taught, live).length === 0 && !this.variables.conflictWith(taught, live);
    return fits && passesMatchers(taught, live) ? { ...lesson, uses } : undefined;
  }

  /** Tells the command of a lesson that is being played. */
  report({ recording, sightings }: Lesson): void {
    const at = this.places.get(recording.interaction.request)!;
    logEvent(this.opened.path, { event: 'sighted', sightings: sightings.map((each) => ({ ...each, at })) });
  }

  /** The words that differ in one part, each with its place, or `undefined` if more than words does. */
  private wordsIn(part: RequestPart, recording: Recording, live: NormalRequest): [string, WordPair][] | undefined {
    const { uses, normal, knowledge } = recording;
    const secrets = [...this.opened.policy.placeholders.values()];
    const words: [string, WordPair][] = [];
    for (const { recorded, sent } of differences(uses ? recording.with(normal) : recording, live, 'stale', [part])) {
      if (knowledge.view && !knowledge.view(part, (recorded ?? sent)!)) continue;
      const isComparable = recorded && sent && part !== 'method' && part !== 'scheme' && recorded.path !== ORDER_PATH;
      const pairs = isComparable ? differingWords(recorded.value, sent.value, part) : undefined;
      // A removed value's own hole takes whatever stands in it.
      if (!pairs && !(recorded && uses?.holdsRemoved(recorded.value))) return undefined;
      for (const pair of (pairs ?? []).filter(([was]) => !uses?.holdsRemoved(was))) {
        if (secrets.some((secret) => pair[0].includes(secret) || (secret.includes(pair[0]) && isUnique(pair[0])))) {
          return undefined;
        }
        words.push([placeOf(part, recorded!.path), pair]);
      }
    }
    return words;
  }
}
