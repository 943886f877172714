// What stands in a cassette in place of a secret. docs/secrets.md shows each form.
import { mediaType } from '../message/headers';
import type { Interaction } from '../message/interaction';
import { CassetteRequest, CassetteResponse, changed, type Message } from '../message/message';
import type { Failure } from '../message/failure';
import type { HeaderList } from '../message/headers';
import { type Edit, editBuffer, editText, fromBytes, toBytes } from './bytes';
import { applyEncodings, type Encoding, unescape } from './escapes';

/** What stands in a slot. */
export const REDACTED = '<redacted>';

/** How a removed value's marker starts, after the bracket, where it stands outside its slot. */
export const REMOVED_PREFIX = 'redacted:';

/** Any marker. The groups are its name and its encodings. */
export const MARKER = /<([^<>]{1,200}?)((?::(?:raw|url|form|json|base64))*)>/g;

/** Credentials in Basic auth, which may hold a secret or a marker inside the base64. */
const BASIC = /(?<=Basic )[A-Za-z\d+/]{4,}={0,2}/g;

/** The encodings that a place asks of any value in it. A marker names encodings only where they differ from these. */
export type Context = readonly Encoding[];

/** Whether a value is no secret but what stands for one, in our spelling or another tool's. */
export function isMarker(value: string): boolean {
  return /^(?:<redacted(?::[^<>]+)?>|<(?:[A-Z][A-Z\d_]*|[A-Za-z][A-Za-z_ .-]*\d?)(?::[a-z\d:]+)?>|redacted-[\w-]+-\d+)$/.test(
    value,
  );
}

/** What replay gives for a removed value that no live request has carried. It is safe in any context. */
export function standIn(id: string): string {
  // A number may have stood in JSON without quotes.
  return /^number-\d+$/.test(id) ? String(10 ** 15 + Number(id.slice('number-'.length))) : `redacted-${id}`;
}

/** The marker for `name`, whose value was found spelled with `encodings`. */
export function spellMarker(name: string, value: string, encodings: Encoding[], context: Context): string {
  const usual =
    applyEncodings(value, encodings) === applyEncodings(value, context) ||
    (encodings.join() === 'form' && context.join() === 'url');
  return usual ? `<${name}>` : `<${name}:${encodings.join(':') || 'raw'}>`;
}

function encodingsOf(suffix: string, context: Context): Context {
  return suffix === '' ? context : (suffix.split(':').filter((name) => name !== '' && name !== 'raw') as Encoding[]);
}

/** The text for a marker whose second group is `suffix`. */
export function spellValue(value: string, suffix: string, context: Context): string {
  return applyEncodings(value, encodingsOf(suffix, context));
}

/** The value whose text stands in the place of such a marker. */
export function readValue(text: string, suffix: string, context: Context): string {
  return encodingsOf(suffix, context).reduceRight((spelled, encoding) => {
    if (encoding === 'base64') return Buffer.from(spelled, 'base64').toString('latin1');
    return unescape(spelled, encoding === 'url' && suffix === '' ? 'form' : encoding).text;
  }, text);
}

/** Finds the edits to make in a place. A body comes as a Buffer, since it may be too large to handle as one string. */
export interface Rewriter {
  text(bytes: string, context: Context): Edit[];
  body(bytes: Buffer, context: Context): Edit[];
}

/** A rewriter from an edit of text. A body is made text only if it holds one of `signs`. */
export function onText(signs: string[], edit: Rewriter['text']): Rewriter {
  return {
    text: edit,
    body: (bytes, context) =>
      bytes.length > 0 && signs.some((sign) => bytes.includes(sign, 0, 'latin1'))
        ? edit(bytes.toString('latin1'), context)
        : [],
  };
}

/** The context of a body with these headers. */
export function bodyContext(headers: HeaderList): Context {
  const type = mediaType(headers);
  return type === 'application/x-www-form-urlencoded' ? ['url'] : /json|event-stream/.test(type) ? ['json'] : [];
}

/** Rewrites every place in one interaction, and notes whether anything changed. */
class Pass {
  private readonly rewriter: Rewriter;
  private edits = 0;

  constructor(rewriter: Rewriter) {
    this.rewriter = rewriter;
  }

  message<T extends Message>(message: T): T {
    const before = this.edits;
    const bodyEdits = this.rewriter.body(message.body, bodyContext(message.headers));
    this.edits += bodyEdits.length;
    const changes: object = { headers: this.headers(message.headers), body: editBuffer(message.body, bodyEdits) };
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
    // These describe the body. A short placeholder that happens to stand in one is not the secret.
    return headers.copy((value, name) =>
      /^(content-(length|type|encoding)|transfer-encoding)$/i.test(name) && value.length < 64
        ? value
        : this.line(value),
    );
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

/** A message with every place rewritten, or the same object if nothing changed. */
export function rewriteMessage<T extends Message>(message: T, rewriter: Rewriter): T {
  return new Pass(rewriter).message(message);
}

/** An interaction with every place rewritten, or the same object if nothing changed. */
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

/** `interaction` with `parts`, or the same object if it has them already. */
export function withParts(interaction: Interaction, parts: Partial<Interaction>): Interaction {
  const same = Object.entries(parts).every(([key, part]) => interaction[key as keyof Interaction] === part);
  return same ? interaction : { ...interaction, ...parts };
}

/** The edits for Basic credentials in `text` whose decoded form `rewrite` changes. */
export function basicEdits(text: string, rewrite: (decoded: string) => Edit[]): Edit[] {
  if (!text.includes('Basic ')) return [];
  return [...text.matchAll(BASIC)].flatMap(({ 0: encoded, index }) => {
    const decoded = Buffer.from(encoded, 'base64').toString('latin1');
    const edits = rewrite(decoded);
    return edits.length === 0
      ? []
      : [{ start: index, end: index + encoded.length, text: applyEncodings(editText(decoded, edits), ['base64']) }];
  });
}

/** Fills in each marker whose name starts with one of `starts`, and for which `valueOf` has a value. */
export function filler(starts: string[], valueOf: (name: string) => string | undefined): Rewriter {
  const signs = [...starts.flatMap((start) => [`<${start}`, `%3C${start}`]), 'Basic '];
  const fill = (text: string, context: Context): Edit[] => {
    if (!signs.some((sign) => text.includes(sign))) return [];
    // Other tools' placeholders are sometimes percent-encoded along with the URL that holds them.
    const matches = [...text.matchAll(MARKER), ...text.matchAll(/%3C(\w+)()%3E/g)];
    const edits = matches.flatMap(({ 0: marker, 1: name, 2: suffix, index }) => {
      const value = valueOf(name!);
      return value === undefined
        ? []
        : [
            {
              start: index,
              end: index + marker.length,
              text: spellValue(value, marker.startsWith('%') ? ':url' : suffix!, context),
            },
          ];
    });
    return [...edits, ...basicEdits(text, (decoded) => fill(decoded, []))].sort((a, b) => a.start - b.start);
  };
  return onText(signs, fill);
}
