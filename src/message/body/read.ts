// The one place that decides what a body is.
import { MAX_BODY_NESTING } from '../../limits';
import { undoEscapes } from '../../text/escapes';
import type { Message } from '../message';
import { Content } from './content';
import type { BodyKind, ContainerKind, DocumentKind, Piece } from './kind';
import { awsEventsKind } from './kinds/aws-events';
import { formKind } from './kinds/form';
import { framesKind } from './kinds/frames';
import { jsonKind } from './kinds/json';
import { jsonLinesKind } from './kinds/json-lines';
import { httpReplyKind, multipartKind } from './kinds/multipart';
import { protobufKind } from './kinds/protobuf';
import { serverSentKind } from './kinds/server-sent';
import { socketIoKind } from './kinds/socket-io';
import { xmlKind } from './kinds/xml';

/** The first that knows a body reads it. Any other body is text or bytes. */
const KINDS: BodyKind[] = [
  multipartKind,
  httpReplyKind,
  framesKind,
  protobufKind,
  awsEventsKind,
  serverSentKind,
  socketIoKind,
  jsonLinesKind,
  jsonKind,
  xmlKind,
  formKind,
];

/** The kind of some content, unless it is plain text or bytes. */
export function kindOfBody(content: Content): BodyKind | undefined {
  return KINDS.find((kind) => kind.knows(content));
}

/** Content as it has been read: a document, the pieces of a container, or neither. */
export interface Reading {
  document?: DocumentKind;
  container?: ContainerKind;
  pieces?: Piece[];
}

/** Reads content that stands inside `nesting` others. A container with a fault is what its bytes look like. */
export function readBody(content: Content, nesting = 0): Reading {
  if (content.length === 0 || nesting > MAX_BODY_NESTING) return {};
  for (const kind of KINDS) {
    if (!kind.knows(content)) continue;
    if ('leaves' in kind) return { document: kind };
    const pieces = kind.pieces(content);
    if (pieces) return { container: kind, pieces };
  }
  return {};
}

/** What a piece of `container` holds. */
export function contentOfPiece(container: Content, { start, end, type, escape, decoded }: Piece): Content {
  if (decoded) return new Content(decoded, type);
  if (!escape) return container.slice(start, end, type);
  return new Content(undoEscapes(container.byteString.slice(start, end), escape).text, type);
}

/** One event of a stream. */
export interface StreamEvent {
  /** Empty where it has none. */
  name: string;
  data: Content;
}

/** The events of a message whose body is a stream, or else `undefined`. One that was cut short is left out. */
export function eventsOf(message: Message & { open?: boolean; error?: unknown }): StreamEvent[] | undefined {
  const content = Content.of(message);
  const { container, pieces } = message.encoded ? ({} as Reading) : readBody(content);
  if (!container?.isStream) return undefined;
  const isUnfinished = Boolean(message.open || message.error);
  return pieces!
    .filter(({ isCut }) => !(isCut && isUnfinished))
    .map((piece) => ({ name: piece.labels?.event ?? '', data: contentOfPiece(content, piece) }));
}
