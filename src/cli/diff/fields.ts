// What differs between two interactions, field by field, without the noise that recording again ignores.
import { steadyHeaders } from '../../cassette/record/unchanged';
import { compareFields, type Difference, differences } from '../../matching/differences';
import { NormalRequest } from '../../matching/normal-request';
import type { MatchRules } from '../../matching/rules';
import { type Field, namedField } from '../../message/body/field';
import { bodyFields, contentFields } from '../../message/body/fields';
import { eventsOf, type StreamEvent } from '../../message/body/read';
import { digest } from '../../message/digest';
import { HeaderList } from '../../message/headers';
import type { Interaction } from '../../message/interaction';
import { type CassetteRequest, CassetteResponse, EMPTY, type Message } from '../../message/message';
import { formatTime } from '../../storage/format/format-writer';
import { joinedAnswer, mayBeStream, PIECE_FIELDS } from '../model-answer';

const NO_HEADERS = new HeaderList();
const NO_RESPONSE = new CassetteResponse(0, '', NO_HEADERS, EMPTY);

function bareField(name: string, value: string | number | boolean | undefined): Field[] {
  return value === undefined ? [] : [{ ...namedField(name, String(value)), isBare: true }];
}

function joinNames(prefix: string, name: string): string {
  return name ? `${prefix}.${name}` : prefix;
}

function under(prefix: string, fields: Field[]): Field[] {
  return fields.map((field) => ({ ...field, name: joinNames(prefix, field.name), path: prefix + field.path }));
}

function compareUnder(prefix: string, before: Field[], after: Field[]): Difference[] {
  return compareFields('body', before, after).map((found) => ({ ...found, name: joinNames(prefix, found.name) }));
}

function eventFields(events: StreamEvent[]): Field[] {
  return events.flatMap(({ name, data }, index) => [
    ...bareField(`events.${index}.@event`, name || undefined),
    ...under(`events.${index}`, contentFields(data)),
  ]);
}

/** What stands around a model's answer, and is new in every one: ids, times, signatures and encrypted reasoning. */
const AROUND_ANSWER =
  /^(?:id|\w+(?:_id|Id)|created(?:_at)?|createTime|completed_at|sequence_number|system_fingerprint|obfuscation|encrypted_content|\w*[sS]ignature|p)$/;

function withoutIds(fields: Field[]): Field[] {
  return fields.filter(({ steps }) => !AROUND_ANSWER.test(String(steps.at(-1))));
}

/** Of a model's events, the last value of each field that is no piece of the answer, such as the usage. */
function lastValues(events: StreamEvent[]): Field[] {
  const fields = withoutIds(events.flatMap(({ data }) => contentFields(data)));
  const others = fields.filter(({ name, steps }) => name !== '' && !PIECE_FIELDS.has(steps.at(-1)));
  return [...new Map(others.map((field) => [field.name, field])).values()];
}

/** The fields of a body that is no stream. */
function wholeFields(response: CassetteResponse): Field[] {
  const fields = bodyFields(response);
  const isAnswer = fields.some(({ name }) =>
    /^(?:choices\.0\.message|output\.0\.type|candidates\.0|stop_reason|stopReason)\b/.test(name),
  );
  return isAnswer ? withoutIds(fields) : fields;
}

/** The fields of a model's streamed answer. Any other response has none. */
export function answerFields(response: CassetteResponse): Field[] {
  return joinedAnswer(response).map(({ label, text }) => namedField(`answer.${label}`, text));
}

function responseFields(response: CassetteResponse): Field[] {
  const answer = answerFields(response);
  const events = eventsOf(response);
  if (!events) return [...answer, ...under('body', bodyFields(response))];
  if (answer.length === 0) return eventFields(events);
  return [...answer, ...under('events.*', lastValues(events))];
}

function outcomeFields({ response, error }: Interaction): Field[] {
  const failure = error ?? response?.error;
  return [
    ...bareField('status', response?.status),
    ...bareField('error', failure && (failure.code ?? failure.message)),
    ...bareField('left early', response?.open),
  ];
}

function acceptanceFields({ acceptedAt }: Interaction): Field[] {
  return bareField('acceptedAt', acceptedAt && formatTime(acceptedAt));
}

function messageFields({ messages = [] }: Interaction, rules: MatchRules): Field[] {
  const counts = { client: 0, server: 0 };
  return messages.flatMap(({ from, kind, code, content }) => {
    const fields =
      from === 'client' ? new NormalRequest(content as CassetteRequest, rules).fields('body') : bodyFields(content);
    const place = `${from}.${counts[from]++}`;
    const frame = kind === 'text' && fields.length > 0 ? undefined : `${kind} ${code ?? ''}`.trim();
    return [...bareField(`${place}.@kind`, frame), ...under(place, fields)];
  });
}

/** Compares pairs of interactions under one project's rules. */
export class FieldDiff {
  constructor(private readonly rules: MatchRules) {}

  /** Every difference, named by its place, such as `response.body.price`. */
  compare(before: Interaction, after: Interaction): Difference[] {
    return [
      ...this.requests(before.request, after.request),
      ...compareFields('body', acceptanceFields(before), acceptanceFields(after)),
      ...compareUnder('response', outcomeFields(before), outcomeFields(after)),
      ...this.responses(before.response ?? NO_RESPONSE, after.response ?? NO_RESPONSE),
      ...compareUnder('messages', messageFields(before, this.rules), messageFields(after, this.rules)),
    ];
  }

  private requests(before: CassetteRequest, after: CassetteRequest): Difference[] {
    const found = differences({ normal: new NormalRequest(before, this.rules) }, new NormalRequest(after, this.rules));
    return found.map((each) => ({ ...each, part: 'body', name: joinNames(`request.${each.part}`, each.name) }));
  }

  private responses(before: CassetteResponse, after: CassetteResponse): Difference[] {
    return [
      ...this.headers('response.headers', before.headers, after.headers),
      ...(before.body.equals(after.body) ? [] : this.bodies(before, after)),
      ...this.headers('response.trailers', before.trailers, after.trailers),
    ];
  }

  private bodies(before: CassetteResponse, after: CassetteResponse): Difference[] {
    if (!mayBeStream(before) && !mayBeStream(after)) {
      return compareUnder('response.body', wholeFields(before), wholeFields(after));
    }
    const found = compareUnder('response', responseFields(before), responseFields(after));
    if (found.length > 0 || !eventsOf(before) || answerFields(before).length > 0) return found;
    // A stream's fields leave out some of it, such as where its pieces were cut.
    const summary = ({ body }: Message): Field[] =>
      bareField('body', `${body.length} bytes with the hash ${digest(body)}`);
    return compareUnder('response', summary(before), summary(after));
  }

  private headers(prefix: string, before = NO_HEADERS, after = NO_HEADERS): Difference[] {
    const fieldsOf = (headers: HeaderList): Field[] =>
      steadyHeaders(headers, this.rules)
        .map(({ name, value }) => namedField(name.toLowerCase(), value))
        // That only repeats what the body says.
        .filter(({ name }) => name !== 'content-length');
    return compareUnder(prefix, fieldsOf(before), fieldsOf(after));
  }
}
