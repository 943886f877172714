import { CassetteError } from '../../errors';
import type { NormalRequest } from '../../matching/normal-request';
import { flattened, mapFlattened } from '../../message/conversation';
import { isEventStream } from '../../message/events';
import { type Interaction, mapMessages } from '../../message/interaction';
import type { CassetteRequest, CassetteResponse, Message } from '../../message/message';
import { addTo } from '../../platform/groups';
import { lazy } from '../../platform/lazy';
import { printable } from '../../platform/notices';
import { ValueSearch } from '../../text/value-search';
import { Replacements } from '../replacements';
import { hasName, liveTimesFor, type Reading, timesIn, withTimes } from './echoed-times';
import { type ClientMessage, type Evidence, refersTo } from './evidence';
import { type GeneratedValue, shortId, valueInId } from './finder';
import { formsOfTime, hasFraction } from './kinds';
import { Narrower } from './narrowings';
import type { ShortField } from './short-fields';
import { Substitution } from './substitution';
import type { Survey } from './survey';

/** Letters and digits together, as in `a1b2c3`, which is no word and no count. */
const CODE = /^(?=.*[a-z])(?=.*\d)[\w-]{4,}$/i;

/** One sending of a short value or a time, with what stood in its place in this run. */
interface Binding {
  sending: ClientMessage;
  place: string;
  live: GeneratedValue;
}

/** How many of the latest sendings of one value a reply is held against. */
const MAX_BINDINGS = 50;

function isSuperseded(binding: Binding, bindings: Binding[]): boolean {
  return bindings.findLast(({ sending, place }) => sending === binding.sending && place === binding.place) !== binding;
}

function doubtError(problem: string): CassetteError {
  return new CassetteError(
    'ERR_CASSETTE_AMBIGUOUS',
    `generated can't give a right reply: ${problem} Give the client fixed values in this test, or name that field in volatile.`,
  );
}

/** Which live value each recorded one stands for, in one replay. */
export class Bindings {
  /** Set once a reply could not be made right. */
  doubt?: Error;
  readonly narrower: Narrower;
  private readonly toLive = new Substitution();
  private readonly toRecorded = new Substitution();
  /** By the recorded id. */
  private readonly bindings = new Map<string, Binding[]>();
  private readonly times = new ValueSearch();
  /** For each text in `times`, the recorded time and the index of that form of it. */
  private readonly forms = new Map<string, [time: string, index: number]>();
  /** The ids that a stream has been played with before their requests came. */
  private readonly playedAhead = new Set<string>();

  /** `share` hears of each long value that is bound, which it is to put into the replies. */
  constructor(
    readonly survey: Survey,
    private readonly share: (recorded: string, live: string) => void,
  ) {
    this.narrower = new Narrower(survey, this.toLive, this.toRecorded);
  }

  private get evidence(): Evidence {
    return this.survey.evidence;
  }

  /** Binds each value of a recorded request or message to the live one that stands where it stood. */
  bind(recorded: Message, live: NormalRequest): void {
    const sending = this.evidence.clientMessageOf(recorded)!;
    const values = this.survey.valuesOf(live);
    for (const [place, was] of sending.values) {
      const is = values.get(place);
      if (is?.form !== was.form || this.evidence.isServers(was.id)) continue;
      // A stale recording may play for a request with other values, and those keep their meaning.
      const isTaken = is.kind === 'unique' && (this.narrower.anchorOf(is)?.id ?? was.id) !== was.id;
      if (isTaken) continue;
      if (was.kind !== 'unique') addTo(this.bindings, was.id, { sending, place, live: is });
      if (was.kind === 'time') {
        this.noteTime(was.value);
        continue;
      }
      if (is.value !== was.value && this.playedAhead.has(was.id)) {
        this.doubt ??= doubtError(`a reply that began earlier echoes the ${was.name || 'id'} of a later request.`);
      }
      if (was.kind === 'unique') this.share(was.value, is.value);
      this.toLive.set(was, is);
      this.toRecorded.set(is, was);
    }
  }

  /** A response to a recorded request, with this run's short values and times wherever it echoes the recorded ones. */
  inResponse(response: CassetteResponse, recorded: Interaction): CassetteResponse {
    const own = this.evidence.clientMessageOf(recorded.request)!;
    for (const id of this.evidence.idsAheadIn(recorded.response!)) {
      if (!this.toLive.get(id)) this.playedAhead.add(id);
    }
    const ownIds = new Set([...own.values.values()].map(({ id }) => id));
    const namedInUri = new Set(recorded.request.uri.split(/[/?&=]/));
    const isEcho = (id: string): boolean => {
      if (ownIds.has(id)) return true;
      if (namedInUri.has(valueInId(id))) return this.isRenamedInPath(id, ownIds);
      const answersOthers = isEventStream(response) && recorded.order?.listens !== undefined;
      return answersOthers || this.bindingsOf(id).some(({ sending }) => refersTo(own, sending));
    };
    const byName = this.toLive.withShort(response, isEcho);
    return this.withTimes(this.toLive.withAnywhere(byName, this.codesIn(own)), own);
  }

  /** The same for a server's message, which may answer anything that the client has sent. */
  inMessage<T extends Message>(message: T): T {
    const isEcho = (id: string, field?: ShortField): boolean => !(field && this.evidence.isEchoedAbove(id, field));
    return this.withTimes(this.toLive.withShort(message, isEcho), undefined);
  }

  /** A recorded message with this run's ids. */
  asLive<T extends Message>(message: T): T {
    return this.toLive.withShort(this.toLive.withLong(message));
  }

  /** An interaction of this run with the ids that the cassette has for the same things. */
  asRecorded(interaction: Interaction): Interaction {
    const { toRecorded } = this;
    const sendsShort = flattened([interaction]).some(({ request }) => toRecorded.withShort(request) !== request);
    const rename = <T extends Message>(message: T): T =>
      toRecorded.withShort(toRecorded.withLong(message), () => sendsShort);
    return mapFlattened([interaction], (flat) => flat.map((part) => mapMessages(part, rename)))[0]!;
  }

  /** A request that has just been bound to `recorded`, with the values of that, which its reply may echo. */
  withValuesOf(recorded: CassetteRequest, live: CassetteRequest): CassetteRequest {
    const { values } = this.evidence.clientMessageOf(recorded)!;
    const recordedTimes = new Replacements();
    for (const { id, value, kind } of values.values()) {
      if (kind === 'time') recordedTimes.set(this.bindingsOf(id).at(-1)?.live.value ?? value, value);
    }
    return recordedTimes.inMessage(this.asRecorded({ request: live }).request);
  }

  /** Whether a short value of a field stands in a request's path too, and is the same there in this run. */
  private isRenamedInPath(id: string, ownIds: Set<string>): boolean {
    const inPath = shortId('', valueInId(id));
    return ownIds.has(inPath) && this.toLive.get(inPath)?.value === this.toLive.get(id)?.value;
  }

  /** A request's short codes, to replace anywhere in its reply. One that this run has sent for another is left out. */
  private codesIn({ values }: ClientMessage): GeneratedValue[] {
    const codes = [...values.values()].filter(({ kind, value }) => kind === 'short' && CODE.test(value));
    const live = new Set([...values.values()].map(({ id }) => this.toLive.get(id)?.value));
    return codes.filter(({ id, value }) => this.toLive.get(id) && !live.has(value));
  }

  private noteTime(time: string): void {
    for (const [index, written] of formsOfTime(time).entries()) {
      // A time of whole seconds may as well be the server's.
      const isTelling = index === 0 || (hasFraction(time) && !this.forms.has(written));
      if (!isTelling) continue;
      this.forms.set(written, [time, index]);
      this.times.add(written);
    }
  }

  private bindingsOf(id: string): Binding[] {
    return this.bindings.get(id)?.slice(-MAX_BINDINGS) ?? [];
  }

  private withTimes<T extends Message>(message: T, own: ClientMessage | undefined): T {
    if (this.times.isEmpty) return message;
    const hasOwnTimes = lazy(() => timesIn(message).some((time) => !this.evidence.wasSent(time)));
    return withTimes(message, this.times, (written, place) => {
      const [recorded, form] = this.forms.get(written)!;
      const { name } = place;
      const bindings = this.bindingsOf(recorded);
      // With repeats, one recorded request is bound many times, and the latest counts.
      const latest = own ? bindings.filter((binding) => !isSuperseded(binding, bindings)) : bindings.slice(-1);
      const readings = latest.map(({ sending, live }): Reading => {
        const isRelated = own !== undefined && refersTo(own, sending);
        const tie = isRelated ? 'related' : 'none';
        return { name: live.name, lead: live.lead, live: live.value, tie: !own || sending === own ? 'own' : tie };
      });
      const choices = liveTimesFor(recorded, place, readings);
      if (choices.length > 1) {
        this.doubt ??= doubtError(
          `the time in ${printable(name) || 'a reply'} may echo either of two that differ in this run.`,
        );
      }
      const isRenamed = name !== '' && !readings.some((reading) => hasName(reading, name));
      const isMoved = choices.some((live) => live !== recorded);
      // To move one of the server's times and leave the others would make a period that never was.
      if (isMoved && isRenamed && this.evidence.mayBeServersClock(recorded) && hasOwnTimes()) {
        this.doubt ??= doubtError(
          `the time in ${printable(name)} may be the server's own, or echo the ${printable(readings[0]!.name) || 'time'} that was sent.`,
        );
      }
      return choices[0] && (formsOfTime(choices[0])[form] ?? choices[0]);
    });
  }
}
