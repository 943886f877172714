// A model's streamed answer, joined: the shapes of OpenAI's two APIs, and of Anthropic's, Gemini's and Bedrock's.
import { Content } from '../message/body/content';
import { jsonOfBody } from '../message/body/fields';
import { tryParseJson } from '../message/body/parsers/json';
import { eventsOf, kindOfBody, type StreamEvent } from '../message/body/read';
import type { CassetteResponse } from '../message/message';
import { type Fields, isObject } from '../options/check';

/** One text or tool call of an answer. */
export interface AnswerPart {
  /** Such as `text`, `thinking` or `tool call get_weather`. No two parts have the same. */
  label: string;
  text: string;
}

/** The fields that hold the pieces of an answer. */
export const PIECE_FIELDS: ReadonlySet<unknown> = new Set([
  'content',
  'text',
  'delta',
  'arguments',
  'partial_json',
  'thinking',
  'reasoning_content',
  'refusal',
]);

const fieldsOf = (value: unknown): Fields => (isObject(value) ? value : {});
const itemsOf = (value: unknown): Fields[] => (Array.isArray(value) ? value.map(fieldsOf) : []);
const numberOf = (value: unknown, otherwise = 0): number => (typeof value === 'number' ? value : otherwise);

class Answer {
  private readonly parts = new Map<string, AnswerPart>();

  /** Adds a piece to the text of this kind, in the choice or the block with this number. */
  write(kind: string, index: number, piece: unknown): void {
    if (typeof piece === 'string' && piece !== '') this.part(`${kind} ${index}`, kind).text += piece;
  }

  /** Adds to a tool call its name or a piece of its arguments. Without an id, it is a new call. */
  call(id: string | undefined, name: unknown, piece: unknown): void {
    const part = this.part(`call ${id ?? `at ${this.parts.size}`}`, 'tool call');
    if (typeof name === 'string' && name !== '') part.label = `tool call ${name}`;
    if (typeof piece === 'string') part.text += piece;
  }

  finish(): AnswerPart[] {
    const counts = new Map<string, number>();
    return [...this.parts.values()].map(({ label, text }) => {
      const count = (counts.get(label) ?? 0) + 1;
      counts.set(label, count);
      return { label: count === 1 ? label : `${label} ${count}`, text };
    });
  }

  private part(key: string, label: string): AnswerPart {
    const part = this.parts.get(key) ?? { label, text: '' };
    this.parts.set(key, part);
    return part;
  }
}

function readOpenAiChat({ choices }: Fields, answer: Answer): void {
  for (const choice of itemsOf(choices)) {
    const index = numberOf(choice.index);
    const delta = fieldsOf(choice.delta);
    answer.write('thinking', index, delta.reasoning_content);
    answer.write('text', index, delta.content ?? choice.text);
    answer.write('refusal', index, delta.refusal);
    for (const [at, call] of itemsOf(delta.tool_calls).entries()) {
      const { name, arguments: piece } = fieldsOf(call.function);
      answer.call(`${index}.${numberOf(call.index, at)}`, name, piece);
    }
  }
}

function readOpenAiResponses({ type, delta, item, output_index }: Fields, answer: Answer): void {
  const index = numberOf(output_index);
  const { type: itemType, name } = fieldsOf(item);
  if (type === 'response.output_text.delta') answer.write('text', index, delta);
  if (type === 'response.refusal.delta') answer.write('refusal', index, delta);
  if (type === 'response.reasoning_summary_text.delta') answer.write('thinking', index, delta);
  if (type === 'response.output_item.added' && itemType === 'function_call') answer.call(`${index}`, name, '');
  if (type === 'response.function_call_arguments.delta') answer.call(`${index}`, undefined, delta);
}

function readAnthropic(event: Fields, answer: Answer): void {
  if (event.type !== 'content_block_start' && event.type !== 'content_block_delta') return;
  const index = numberOf(event.index);
  const { text, thinking, name, partial_json: piece } = fieldsOf(event.content_block ?? event.delta);
  answer.write('thinking', index, thinking);
  answer.write('text', index, text);
  if (name !== undefined || piece !== undefined) answer.call(`${index}`, name, piece);
}

function readGemini({ candidates }: Fields, answer: Answer): void {
  for (const { index, content } of itemsOf(candidates)) {
    for (const { text, thought, functionCall } of itemsOf(fieldsOf(content).parts)) {
      answer.write(thought ? 'thinking' : 'text', numberOf(index), text);
      if (isObject(functionCall)) answer.call(undefined, functionCall.name, JSON.stringify(functionCall.args ?? {}));
    }
  }
}

function readBedrock({ contentBlockIndex: index, start, delta }: Fields, answer: Answer): void {
  if (typeof index !== 'number') return;
  const { text, reasoningContent, toolUse } = fieldsOf(start ?? delta);
  answer.write('thinking', index, fieldsOf(reasoningContent).text);
  answer.write('text', index, text);
  if (isObject(toolUse)) answer.call(`${index}`, toolUse.name, toolUse.input);
}

const READERS = [readOpenAiChat, readOpenAiResponses, readAnthropic, readGemini, readBedrock];

/** Without `alt=sse`, Gemini streams one JSON list. */
function isListOfChunks({ body }: CassetteResponse): boolean {
  return body[0] === '['.charCodeAt(0) && body.includes('"candidates"');
}

/** Whether a response is a stream of events or of chunks. */
export function mayBeStream(response: CassetteResponse): boolean {
  const kind = kindOfBody(Content.of(response));
  return (kind && 'isStream' in kind && kind.isStream) || isListOfChunks(response);
}

/** Bedrock's InvokeModel wraps each of a vendor's own chunks in base64. */
function chunkIn({ name, data }: StreamEvent): Fields {
  const chunk = fieldsOf(tryParseJson(data.text ?? '')?.value);
  if (name !== 'chunk' || typeof chunk.bytes !== 'string') return chunk;
  return fieldsOf(tryParseJson(Buffer.from(chunk.bytes, 'base64').toString())?.value);
}

function chunksOf(response: CassetteResponse): Fields[] {
  return eventsOf(response)?.map(chunkIn) ?? (isListOfChunks(response) ? itemsOf(jsonOfBody(response)?.value) : []);
}

/** The texts and tool calls of a streamed answer. Any other response has none. */
export function joinedAnswer(response: CassetteResponse): AnswerPart[] {
  const answer = new Answer();
  for (const chunk of chunksOf(response)) {
    for (const read of READERS) read(chunk, answer);
  }
  return answer.finish();
}
