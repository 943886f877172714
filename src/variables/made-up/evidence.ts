// What a recording shows of each generated value: who had it first, and which requests a reply may be echoing.
import { eventSizes, sliceBy } from '../../message/events';
import type { Interaction } from '../../message/interaction';
import { type CassetteRequest, changed, type Message } from '../../message/message';
import { readTexts } from '../../message/rewrite';
import { splitUri } from '../../message/uri';
import { addTo } from '../../platform/groups';
import { fromBytes, toBytes } from '../../text/byte-strings';
import { ValueSearch } from '../../text/value-search';
import { type GeneratedValue, type GeneratedValues, nameInId, shortId } from './finder';
import { hasFraction, isUuid, NAMED_KINDS, timeOf } from './kinds';
import { outermostValues, type ShortField } from './short-fields';
import { streamedTexts } from '../streamed-text';

/** A time this close to a request may have been read off the client's own clock. */
export const CLOCK_SLACK = 30_000;

/** A request, or a message of a client's. */
export interface ClientMessage {
  /** Its place among all of them. */
  position: number;
  path: string;
  values: GeneratedValues;
  interaction: Interaction;
  /** Whether it or its reply has a word, for those that have been looked for. */
  mentioned: Map<string, boolean>;
}

/** A response or a server's message, or a stretch of a stream. */
interface ServerMessage {
  message: Message;
  /** The position of the last sending that the server had seen by then. */
  lastRequestIndex: number;
}

function clocksOf({ recordedAt, answeredAt, response }: Interaction): number[] {
  return [recordedAt, answeredAt, Date.parse(response?.headers.get('date') ?? '')].map(Number);
}

/** Whether the client may have read the same time as the server by chance. */
function mayBeChance({ kind, value }: GeneratedValue, interaction: Interaction): boolean {
  if (kind !== 'time' || hasFraction(value)) return false;
  return clocksOf(interaction).some((clock) => Math.abs(clock - timeOf(value)) <= CLOCK_SLACK);
}

const secondOf = (time: string): string => String(Math.floor(timeOf(time) / 1000));

/** What a UUID or a past time means, in any form. */
function meaningOf({ kind, value }: GeneratedValue, interaction: Interaction): string | undefined {
  if (kind !== 'time') return isUuid(value) ? value.toLowerCase() : undefined;
  return timeOf(value) < Number(interaction.recordedAt) - CLOCK_SLACK ? secondOf(value) : undefined;
}

function meaningsIn(text: string): string[] {
  const uuids = text.match(NAMED_KINDS.uuid) ?? [];
  const times = [...new Set(text.match(NAMED_KINDS.timestamp))];
  return [...uuids.map((uuid) => uuid.toLowerCase()), ...times.map(secondOf)];
}

function mentions({ request, response }: Interaction, step: string): boolean {
  const word = new RegExp(`(?<![a-z\\d])${step.replace(/\W/g, '\\$&')}(?![a-z\\d])`, 'i');
  const texts = [request.uri, request.text(), response?.headers.get('location'), response?.text()];
  return texts.some((text = '') => word.test(text) || word.test(encodeURIComponent(text)));
}

/** Whether a request for a path below an earlier one's is about what that sent. Below a POST, it must name that. */
function followsUp(later: ClientMessage, { path, interaction, mentioned }: ClientMessage): boolean {
  if (interaction.request.method !== 'POST') return true;
  const [step] = later.path.slice(path.length + 1).split('/') as [string];
  if (!mentioned.has(step)) mentioned.set(step, mentions(interaction, step));
  return mentioned.get(step)!;
}

/** Whether a request asks about what an earlier one sent: it is for the same path, or one above or below it. */
export function refersTo(later: ClientMessage, earlier: ClientMessage): boolean {
  const isBelow = (a: string, b: string): boolean => b !== '/' && a.startsWith(`${b}/`);
  if (isBelow(later.path, earlier.path)) return followsUp(later, earlier);
  return later.path === earlier.path || isBelow(earlier.path, later.path);
}

export class Evidence {
  /** The first position at which each id was sent. */
  private readonly firstSent = new Map<string, number>();
  private readonly sendings = new Map<Message, ClientMessage>();
  /** By the number of a step, the position of the last sending up to it. */
  private readonly positionsOfSteps = new Map<number, number>();
  private readonly given = new Set<string>();
  private readonly byChance = new Set<string>();
  /** The ids that were sent, by what they mean. */
  private readonly idsByMeaning = new Map<string, string[]>();
  /** The meaning of every UUID and time that the server spoke of. */
  private readonly heard = new Set<string>();
  /** For each short id, the outermost rank at which the server spoke of it. */
  private readonly echoRanks = new Map<string, number>();
  /** For a response, the ids that it echoes from requests later than its own. */
  private readonly echoedAhead = new Map<Message, string[]>();

  /** `valuesOf` gives the generated values of a recorded request or client's message. */
  constructor(interactions: Interaction[], valuesOf: (request: CassetteRequest) => GeneratedValues) {
    for (const interaction of interactions) this.noteSendings(interaction, valuesOf);
    let latest = 0;
    const steps = interactions.flatMap(({ order = {} }) => Object.values(order));
    for (const { number } of steps.sort((a, b) => a.number - b.number)) {
      latest = Math.max(latest, this.positionsOfSteps.get(number) ?? 0);
      this.positionsOfSteps.set(number, latest);
    }
    const all = [...this.sendings.values()].flatMap(({ values }) => [...values.values()]);
    const search = new ValueSearch(all.filter(({ kind }) => kind !== 'short').map(({ value }) => toBytes(value)));
    const shortNames = new Set(all.filter(({ kind }) => kind === 'short').map(({ id }) => nameInId(id)));
    for (const interaction of interactions) {
      for (const { message, lastRequestIndex } of this.hearingsOf(interaction)) {
        const note = (id: string): void => this.noteHeard(id, lastRequestIndex, interaction);
        const hear = (text: string): void => {
          for (const { value } of search.find(text)) note(fromBytes(value));
          for (const meaning of new Set(meaningsIn(text))) {
            this.heard.add(meaning);
            this.idsByMeaning.get(meaning)?.forEach(note);
          }
        };
        readTexts(message, hear);
        streamedTexts(message)?.forEach(hear);
        for (const { name, value, rank } of outermostValues(message, shortNames)) {
          const id = shortId(name, value);
          note(id);
          this.echoRanks.set(id, Math.min(rank, this.echoRanks.get(id) ?? Infinity));
        }
      }
    }
  }

  /** Whether the server spoke of this UUID, which a client can't then have made up. */
  wasHeard(value: string): boolean {
    return this.heard.has(value.toLowerCase());
  }

  /** Whether the server echoes a short id further out than `field`, which is then the equal id of some thing. */
  isEchoedAbove(id: string, field: ShortField): boolean {
    // A notification of JSON-RPC names the call that it is about among its `params`.
    return field.rank > (this.echoRanks.get(id) ?? Infinity) && field.group?.name !== 'params';
  }

  /** Whether this time is what the server's clock read too. */
  mayBeServersClock(id: string): boolean {
    return this.byChance.has(id);
  }

  /** Whether the client sent this id. */
  wasSent(id: string): boolean {
    return this.firstSent.has(id);
  }

  /** Whether the server had this id before the client did. */
  mayBeServers(id: string): boolean {
    return this.given.has(id);
  }

  /** The same, where that was no coincidence of two clocks. */
  isServers(id: string): boolean {
    return this.given.has(id) && !this.byChance.has(id);
  }

  /** What is known of a recorded request or client's message. */
  clientMessageOf(message: Message): ClientMessage | undefined {
    return this.sendings.get(message);
  }

  /** The ids that a recorded response echoes from requests which were sent after its own. */
  idsAheadIn(response: Message): string[] {
    return this.echoedAhead.get(response) ?? [];
  }

  private noteSendings(interaction: Interaction, valuesOf: (request: CassetteRequest) => GeneratedValues): void {
    const { request, messages = [], order } = interaction;
    const add = (message: CassetteRequest, step: number | undefined): void => {
      const { path } = splitUri(request.uri);
      const sending = {
        position: this.sendings.size,
        path,
        values: valuesOf(message),
        interaction,
        mentioned: new Map(),
      };
      this.sendings.set(message, sending);
      if (step !== undefined) this.positionsOfSteps.set(step, sending.position);
      for (const value of sending.values.values()) {
        if (this.firstSent.has(value.id)) continue;
        this.firstSent.set(value.id, sending.position);
        if (mayBeChance(value, interaction)) this.byChance.add(value.id);
        const meaning = meaningOf(value, interaction);
        if (meaning) addTo(this.idsByMeaning, meaning, value.id);
      }
    };
    add(request, order?.request?.number);
    for (const [index, { from, content }] of messages.entries()) {
      if (from === 'client') add(content as CassetteRequest, order?.[index]?.number);
    }
  }

  private *hearingsOf(interaction: Interaction): Generator<ServerMessage> {
    const { request, response, messages = [], order } = interaction;
    const reached = new Map<number, number[]>();
    for (const [key, { number }] of Object.entries(order?.listens ? order : {})) {
      if (key !== 'request') addTo(reached, key === 'head' ? 0 : Number(key), this.positionsOfSteps.get(number)!);
    }
    let lastRequestIndex = this.sendings.get(request)!.position;
    const reach = (positions: number[] = []): number => {
      lastRequestIndex = positions.reduce((a, b) => Math.max(a, b), lastRequestIndex);
      return lastRequestIndex;
    };
    const sizes = response && reached.size > 0 ? eventSizes(response) : undefined;
    if (sizes) {
      for (const [index, body] of sliceBy(response!.body, sizes).entries()) {
        yield { message: changed(response!, { body }), lastRequestIndex: reach(reached.get(index)) };
      }
    } else if (response && messages.length > 0) {
      yield { message: response, lastRequestIndex };
    } else if (response) {
      // A stream that stayed open, in a file with no timeline, may have echoed anything.
      const isUnordered = response.open && !order;
      yield { message: response, lastRequestIndex: isUnordered ? Infinity : reach([...reached.values()].flat()) };
    }
    for (const [index, { content }] of messages.entries()) {
      const own = this.sendings.get(content);
      if (own) reach([own.position]);
      else yield { message: content, lastRequestIndex: reach(reached.get(index)) };
    }
  }

  private noteHeard(id: string, lastRequestIndex: number, { request, response, messages }: Interaction): void {
    const sentAt = this.firstSent.get(id);
    if (sentAt === undefined) return;
    if (sentAt > lastRequestIndex) this.given.add(id);
    else if (!messages && sentAt > this.sendings.get(request)!.position) addTo(this.echoedAhead, response!, id);
  }
}
