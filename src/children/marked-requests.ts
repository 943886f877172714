// A test marks its requests to the app with a ticket, so that the app's own requests go to that test's cassette.
import type { IncomingMessage } from 'node:http';
import { tryParseJson } from '../message/body/parsers/json';
import { digest } from '../message/digest';
import { join } from '../platform/builtins';
import { existsSync, statSync, writeFileSync } from '../platform/fs';
import type { Frame } from '../scope/ownership';
import { socketAddress } from './addresses';
import type { Ticket } from './protocol';
import { RemoteScope } from './remote-scope';

export const HEADER = 'x-cassette-deck';
const LOOPBACK_PEER = /^(?:::1|(?:::ffff:)?127\..*)$/;

const frames = new Map<string, Frame>();

/** The file that says that an app has taken the mark of a ticket. */
export function receiptFor({ folder, token }: Ticket): string {
  return join(folder, `taken-${digest(token)}`);
}

/** Takes the mark off a request, so that the app can't pass it on. */
function takeMark(request: IncomingMessage): string | undefined {
  const mark = request.headers?.[HEADER];
  if (typeof mark !== 'string') return undefined;
  // Node makes these two from the raw list when they are first read, by its original length.
  delete request.headers[HEADER];
  delete request.headersDistinct?.[HEADER];
  const { rawHeaders } = request;
  for (let at = rawHeaders.length - 2; at >= 0; at -= 2) {
    if (rawHeaders[at]!.toLowerCase() === HEADER) rawHeaders.splice(at, 2);
  }
  return mark;
}

/** The app tells its requests, secrets and all, only to a channel of its own user's. */
function hasOwnChannel(folder: string): boolean {
  if (process.platform === 'win32') return /^[a-z]:\\/i.test(folder) && existsSync(folder);
  try {
    return [folder, socketAddress(folder, 'channel')].every((path) => statSync(path).uid === process.getuid!());
  } catch {
    return false;
  }
}

function ticketIn(mark: string): Ticket | undefined {
  const { token, folder, shift } = Object(tryParseJson(Buffer.from(mark, 'base64url').toString())?.value);
  const isTicket = typeof token === 'string' && typeof folder === 'string' && hasOwnChannel(folder);
  return isTicket ? { token, folder, shift: typeof shift === 'number' ? shift : undefined } : undefined;
}

/** The frame in which to serve a request, if a test on this machine has marked it. */
export function frameForMarked(request: IncomingMessage): Frame | undefined {
  const mark = takeMark(request);
  if (mark === undefined || !LOOPBACK_PEER.test(request.socket.remoteAddress ?? '')) return undefined;
  const ticket = frames.has(mark) ? undefined : ticketIn(mark);
  if (ticket) {
    const scope = new RemoteScope(ticket);
    scope.isOpen = true;
    writeFileSync(receiptFor(ticket), '');
    frames.set(mark, { scopes: [scope] });
  }
  return frames.get(mark);
}
