// Which recordings a request may be, among those that look alike but for their generated values.
import type { Recorded } from '../../matching/differences';
import type { Counted, Knowledge, NormalRequest } from '../../matching/normal-request';
import type { Indexed, Narrowing } from '../../matching/recording-index';
import { CLOCK_SLACK } from './evidence';
import type { GeneratedValue, GeneratedValues } from './finder';
import type { Substitution } from './substitution';
import type { Survey } from './survey';

/** A recorded time this close to a run may equal a live one by chance. */
const CHANCE_RANGE = 60 * 60 * 1000;

/** The recorded value that a live one stands for. One that is not `isCertain` is only tried first. */
interface Anchor {
  id: string;
  isCertain: boolean;
}

/** For each place, the number of the first of them that holds the same value. */
function repeatsAmong(places: string[], values: GeneratedValues): number[] {
  if (places.length < 2) return [];
  const firsts = new Map<string | undefined, number>();
  return places.map((place, index) => {
    const id = values.get(place)?.id;
    if (!firsts.has(id)) firsts.set(id, index);
    return firsts.get(id)!;
  });
}

/** Whether any of `values` stands where none of `others` does. */
function hasOtherPlace(values: GeneratedValues, others: GeneratedValues): boolean {
  return [...values.keys()].some((place) => !others.has(place));
}

export class Narrower {
  constructor(
    private readonly survey: Survey,
    private readonly toLive: Substitution,
    private readonly toRecorded: Substitution,
  ) {}

  /** The ways to narrow the recordings for a request, the strictest first, over the fields that count. */
  narrowings(live: NormalRequest, weight: Counted, knowledge: Knowledge): Narrowing<Recorded>[] {
    const counted = this.countedIn(live, weight, knowledge);
    const hasGuesses = counted.some(([, value]) => this.anchorOf(value)?.isCertain === false);
    return (hasGuesses ? [true, false] : [false]).map((withGuesses) => this.narrowing(live, counted, withGuesses));
  }

  /** Whether a recording passes the loosest of those. */
  passes(recording: Indexed, live: NormalRequest, weight: Counted): boolean {
    const { key, keyOf, isRuledOut, mayRepeat } = this.narrowing(
      live,
      this.countedIn(live, weight, recording.knowledge),
      false,
    );
    return keyOf(recording) === key && (recording.played ? mayRepeat(recording) : !isRuledOut(recording));
  }

  /** Whether a value has moved to another field, where it can't be bound, so that its echo would be the old one. */
  hasMoved({ normal }: Recorded, live: NormalRequest): boolean {
    const [was, is] = [this.survey.valuesOf(normal), this.survey.valuesOf(live)];
    return hasOtherPlace(was, is) && hasOtherPlace(is, was);
  }

  /** The long ids that say what a request is about. */
  subjectOf(live: NormalRequest): string[] {
    return this.countedIn(live, 'stale').flatMap(([, { id, kind }]) => (kind === 'unique' ? id : []));
  }

  anchorOf({ id, value, kind }: GeneratedValue): Anchor | undefined {
    const { evidence, finder } = this.survey;
    if (kind === 'time') {
      if (evidence.isServers(id)) return { id, isCertain: true };
      const isConstant = evidence.wasSent(id) && !finder.isNearRun(value, CHANCE_RANGE);
      return isConstant || evidence.mayBeServers(id) ? { id, isCertain: false } : undefined;
    }
    const bound = this.toRecorded.get(id);
    if (bound) return { id: bound.id, isCertain: true };
    if (kind === 'short') return evidence.isServers(id) ? { id, isCertain: false } : undefined;
    // Nobody makes up the same long value twice.
    return evidence.wasSent(id) || evidence.wasHeard(value) ? { id, isCertain: true } : undefined;
  }

  private countedIn(live: NormalRequest, weight: Counted, knowledge?: Knowledge): [string, GeneratedValue][] {
    return [...this.survey.valuesOf(live)].filter(([, { part, field }]) => {
      const own = live.rules.weightOf(part, field.name);
      const isKnown = !(knowledge?.lacksBody && part === 'body') && (!knowledge?.view || knowledge.view(part, field));
      return (own === weight || own === 'match') && isKnown;
    });
  }

  /** Anchored places must hold their anchors. The others must hold values that are free, and repeat as the live do. */
  private narrowing(
    live: NormalRequest,
    counted: [string, GeneratedValue][],
    withGuesses: boolean,
  ): Narrowing<Recorded> {
    const { survey } = this;
    const { evidence, finder } = survey;
    const anchored: string[] = [];
    const anchors: string[] = [];
    const free: string[] = [];
    const freeTimes: string[] = [];
    /** No clock read these, so they can't stand for a time that the server may have given. */
    const pastTimes: string[] = [];
    for (const [place, value] of counted) {
      const anchor = this.anchorOf(value);
      if (anchor && (anchor.isCertain || withGuesses)) {
        anchored.push(place);
        anchors.push(anchor.id);
        continue;
      }
      (value.kind === 'time' ? freeTimes : free).push(place);
      if (value.kind === 'time' && !anchor && finder.isBeforeRuns(value.value, CLOCK_SLACK)) pastTimes.push(place);
    }
    const unanchored = free.concat(freeTimes);
    const keyWith = (ids: unknown[], values: GeneratedValues): string =>
      `${ids.join('\n')}\n${repeatsAmong(free, values)}`;
    const anyOf = (places: string[], { normal }: Recorded, test: (value: GeneratedValue) => unknown): boolean => {
      const values = survey.valuesOf(normal);
      return places.some((place) => values.has(place) && test(values.get(place)!));
    };
    const hasServers = (recording: Recorded): boolean =>
      anyOf(unanchored, recording, ({ id }) => evidence.isServers(id)) ||
      anyOf(pastTimes, recording, ({ id }) => evidence.mayBeServers(id));
    // A counter starts again with each client, so a short value may be bound anew.
    const isBound = ({ id, kind }: GeneratedValue): unknown => kind === 'unique' && this.toLive.get(id);
    return {
      name: () => JSON.stringify([anchored, free, freeTimes, pastTimes]),
      key: keyWith(anchors, survey.valuesOf(live)),
      keyOf({ normal }) {
        const values = survey.valuesOf(normal);
        return keyWith(
          anchored.map((place) => values.get(place)?.id),
          values,
        );
      },
      isRuledOut: (recording) => hasServers(recording) || anyOf(unanchored, recording, isBound),
      mayRepeat: (recording) => !hasServers(recording),
    };
  }
}
