import type { Narrowing } from '../matching/recording-index';
import type { GeneratedFinder, GeneratedValue, GeneratedValues } from './finder';
import { type Exchanged, givenByServer } from './server-given';
import { Substitution } from './substitution';

/** A recorded time this close to a run may equal a live one by chance. */
const CHANCE_RANGE = 60 * 60 * 1000;

/** A recording with generated values. */
export interface WithValues {
  values: GeneratedValues;
}

/** The recorded value that a live one stands for. One that is not `isCertain` is only tried first. */
interface Anchor {
  id: string;
  isCertain: boolean;
}

/** For each place, the number of the first of them that holds the same value. */
function repeatsAmong(places: string[], values: GeneratedValues): number[] {
  const firsts = new Map<string | undefined, number>();
  return places.map((place, index) => {
    const id = values.get(place)?.id;
    if (!firsts.has(id)) firsts.set(id, index);
    return firsts.get(id)!;
  });
}

/** Which live value each recorded one stands for, in one replay. */
export class Bindings {
  /** Gives a recorded message this run's values. */
  readonly toLive = new Substitution();
  /** Gives a message of this run the values that the cassette has for them. */
  readonly toRecorded = new Substitution();
  private readonly finder: GeneratedFinder;
  private readonly recordedIds: Set<string>;
  private readonly serverGiven: Set<string>;

  constructor(finder: GeneratedFinder, recorded: Exchanged[]) {
    this.finder = finder;
    this.recordedIds = new Set(recorded.flatMap(({ values }) => [...values.values()].map(({ id }) => id)));
    this.serverGiven = givenByServer(recorded);
  }

  /** Binds each recorded value to the live one that stands where it stood. */
  bind(recorded: GeneratedValues, live: GeneratedValues): void {
    for (const [place, was] of recorded) {
      const is = live.get(place);
      if (!is || (this.serverGiven.has(was.id) && was.kind !== 'time')) continue;
      // A stale recording may play for a request with other values, and those keep their meaning.
      const isTaken = is.kind === 'unique' && (this.anchorOf(is)?.id ?? was.id) !== was.id;
      if (isTaken) continue;
      this.toLive.set(was, is);
      this.toRecorded.set(is, was);
    }
  }

  /** The ways to choose among recordings that look alike but for their values, the strictest first. */
  narrowings<T extends WithValues>(live: GeneratedValues, withStale: boolean): Narrowing<T>[] {
    const counted = [...live].filter(([, { weight }]) => weight === 'match' || (withStale && weight === 'stale'));
    const hasGuesses = counted.some(([, value]) => this.anchorOf(value)?.isCertain === false);
    return (hasGuesses ? [true, false] : [false]).map((withGuesses) => this.narrowing(counted, withGuesses));
  }

  private anchorOf({ id, value, kind }: GeneratedValue): Anchor | undefined {
    if (kind === 'time') {
      const isConstant = this.recordedIds.has(id) && !this.finder.isNearRun(value, CHANCE_RANGE);
      return isConstant || this.serverGiven.has(id) ? { id, isCertain: false } : undefined;
    }
    const bound = this.toRecorded.get(id);
    if (bound) return { id: bound.id, isCertain: true };
    if (kind === 'short') return this.serverGiven.has(id) ? { id, isCertain: false } : undefined;
    // Nobody makes up the same long value twice.
    return this.recordedIds.has(id) ? { id, isCertain: true } : undefined;
  }

  /** Anchored places must hold their anchors. The others must hold values that are free, and repeat as the live do. */
  private narrowing<T extends WithValues>(live: [string, GeneratedValue][], withGuesses: boolean): Narrowing<T> {
    const anchored: string[] = [];
    const anchors: string[] = [];
    const free: string[] = [];
    for (const [place, value] of live) {
      const anchor = this.anchorOf(value);
      if (anchor && (anchor.isCertain || withGuesses)) {
        anchored.push(place);
        anchors.push(anchor.id);
      } else if (value.kind !== 'time') free.push(place);
    }
    const anyFree = ({ values }: T, test: (value: GeneratedValue) => boolean): boolean =>
      free.some((place) => values.has(place) && test(values.get(place)!));
    const isServers = ({ id }: GeneratedValue): boolean => this.serverGiven.has(id);
    // A counter starts again with each client, so a short value may be bound anew.
    const isBound = ({ id, kind }: GeneratedValue): boolean => kind === 'unique' && this.toLive.get(id) !== undefined;
    return {
      name: JSON.stringify([anchored, free]),
      key: JSON.stringify([anchors, repeatsAmong(free, new Map(live))]),
      keyOf: ({ values }) =>
        JSON.stringify([anchored.map((place) => values.get(place)?.id), repeatsAmong(free, values)]),
      isRuledOut: (recording) => anyFree(recording, (value) => isServers(value) || isBound(value)),
      mayRepeat: (recording) => !anyFree(recording, isServers),
    };
  }
}
