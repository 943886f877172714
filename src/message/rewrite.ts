// Replaces text wherever it stands in a message: its URI, headers, body, trailers and errors.
import { MAX_PARSED_BYTES } from '../limits';
import { isUtf8 } from '../platform/builtins';
import { fromBytes, toBytes } from '../text/byte-strings';
import { type Edit, editText, inOrder } from '../text/edits';
import { applyEncodings, type Encoding } from '../text/escapes';
import { type Hit, standsAlone, type ValueSearch } from '../text/value-search';
import { type BodyEdit, editBody, needsNoEscape } from './body/edit';
import { FORM_TYPE } from './body/kinds/form';
import type { Failure } from './failure';
import { type HeaderList, mediaType } from './headers';
import { type Interaction, withParts } from './interaction';
import { CassetteRequest, CassetteResponse, changed, type Message } from './message';

/** The encodings that a place asks of any value in it. */
export type Context = readonly Encoding[];

/** Finds the edits to make in a place. A body comes as a Buffer, since it may be too large to handle as one string. */
export interface Rewriter {
  text(bytes: string, context: Context): BodyEdit[];
  body(bytes: Buffer, context: Context): BodyEdit[];
}

/** A rewriter from an edit of text. A body is made text only if it holds one of `signs`. */
export function onText(signs: string[], edit: Rewriter['text']): Rewriter {
  const holdsSign = (bytes: Buffer): boolean =>
    bytes.length > 0 && signs.some((sign) => bytes.includes(sign, 0, 'latin1'));
  return {
    text: edit,
    body: (bytes, context) => (holdsSign(bytes) ? edit(bytes.toString('latin1'), context) : []),
  };
}

/** A rewriter that changes nothing. */
export const UNTOUCHED: Rewriter = { text: () => [], body: () => [] };

/** The context that a body's type alone suggests. Where a value stands in the body may ask for another. */
function bodyContext(headers: HeaderList): Context {
  const type = mediaType(headers);
  if (type === FORM_TYPE) return ['url'];
  return /json|event-stream/.test(type) ? ['json'] : [];
}

/** A short value that happens to stand in a header which describes the body is not the value that is sought. */
function describesBody(name: string, value: string): boolean {
  return value.length < 64 && /^(content-(length|type|encoding)|transfer-encoding)$/i.test(name);
}

/** Whether a body is in a coding that can't be undone, and is no text either. */
export function isSealed({ encoded, body }: Message): boolean {
  return Boolean(encoded) && !isUtf8(body);
}

export function hasSealedBody({ request, response }: Interaction): boolean {
  return [request, response].some((message) => message && isSealed(message));
}

/** Rewrites every place in one interaction, and notes whether anything changed. */
class Pass {
  private edits = 0;

  constructor(private readonly rewriter: Rewriter) {}

  message<T extends Message>(message: T): T {
    const before = this.edits;
    // An edit would break a body that is still compressed.
    const bodyEdits = isSealed(message) ? [] : this.rewriter.body(message.body, bodyContext(message.headers));
    this.edits += bodyEdits.length;
    const changes: object = { headers: this.headers(message.headers), ...editBody(message, bodyEdits) };
    if (message instanceof CassetteRequest) Object.assign(changes, { uri: this.uri(message.uri) });
    if (message instanceof CassetteResponse) Object.assign(changes, this.responseParts(message));
    return this.edits === before ? message : changed(message, changes);
  }

  failure(failure: Failure): Failure {
    const before = this.edits;
    const entries = Object.entries(failure).map(([key, value]) => [
      key,
      typeof value === 'string' && key !== 'code' ? this.string(value, []) : value,
    ]);
    const result = {
      ...Object.fromEntries(entries),
      ...(failure.errors && { errors: failure.errors.map((part) => this.failure(part)) }),
    };
    return this.edits === before ? failure : result;
  }

  private responseParts({ statusText, trailers, informational, error }: CassetteResponse): Partial<CassetteResponse> {
    return {
      statusText: this.line(statusText),
      ...(trailers && { trailers: this.headers(trailers) }),
      ...(informational && {
        informational: informational.map((reply) => ({ ...reply, headers: this.headers(reply.headers) })),
      }),
      ...(error && { error: this.failure(error) }),
    };
  }

  private headers(headers: HeaderList): HeaderList {
    return headers.copy((value, name) => (describesBody(name, value) ? value : this.line(value)));
  }

  private uri(uri: string): string {
    const at = uri.includes('?') ? uri.indexOf('?') : uri.length;
    return this.string(uri.slice(0, at), []) + this.string(uri.slice(at), ['url']);
  }

  private string(text: string, context: Context): string {
    const bytes = toBytes(text);
    const edited = this.bytes(bytes, context);
    return edited === bytes ? text : fromBytes(edited);
  }

  /** A value that is filled in must not start another header. */
  private line(bytes: string): string {
    const edited = this.bytes(bytes, []);
    return edited === bytes ? bytes : edited.replace(/[\r\n\0]/g, ' ');
  }

  private bytes(bytes: string, context: Context): string {
    const edits = this.rewriter.text(bytes, context);
    this.edits += edits.length;
    return edits.length === 0 ? bytes : editText(bytes, edits);
  }
}

export function rewriteMessage<T extends Message>(message: T, rewriter: Rewriter): T {
  return new Pass(rewriter).message(message);
}

export function rewriteInteraction(
  interaction: Interaction,
  rewriter: Rewriter,
  responseRewriter = rewriter,
): Interaction {
  const pass = new Pass(responseRewriter);
  return withParts(interaction, {
    request: rewriteMessage(interaction.request, rewriter),
    ...(interaction.response && { response: pass.message(interaction.response) }),
    ...(interaction.error && { error: pass.failure(interaction.error) }),
  });
}

/** A value that had nothing to escape does not show how its place asks for another to be written. */
export function replacing({ start, end, value, encodings }: Hit, replacement: string): BodyEdit {
  const text = applyEncodings(replacement, encodings);
  if (needsNoEscape(text)) return { start, end, text };
  const textFor = (wanted: Encoding[]): string =>
    applyEncodings(value, wanted) === applyEncodings(value, encodings) ? applyEncodings(replacement, wanted) : text;
  return { start, end, text, textFor };
}

/** A rewriter that puts another value, encoded the same way, wherever one of the search's stands alone. */
export function valueReplacer(search: ValueSearch, replacementFor: (value: string) => string | undefined): Rewriter {
  const edit = (text: string): BodyEdit[] =>
    inOrder(
      search.find(text).flatMap((hit) => {
        // So long a value is in no other word by chance.
        const replacement = hit.value.length >= 16 || standsAlone(text, hit) ? replacementFor(hit.value) : undefined;
        if (replacement === undefined || replacement === hit.value) return [];
        return replacing(hit, replacement);
      }),
    );
  return { text: edit, body: (bytes) => (bytes.length > MAX_PARSED_BYTES ? [] : edit(bytes.toString('latin1'))) };
}

/** Shows every text in a message to `read`, as a byte string. Of a very large body it shows the start. */
export function readTexts(message: Message, read: (text: string) => void): void {
  const look = (text: string): Edit[] => {
    read(text);
    return [];
  };
  rewriteMessage(message, { text: look, body: (bytes) => look(bytes.toString('latin1', 0, MAX_PARSED_BYTES)) });
}
