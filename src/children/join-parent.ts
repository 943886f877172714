import { openAutomatic } from '../intercept/lifecycle';
import { announceServersIn } from '../scope/own-servers';
import { RemoteScope } from './remote-scope';
import { hookChildren } from './spawn-hooks';
import { takeTicket } from './tickets';

/** Makes this process's or thread's requests those of the cassette that started it, if one did. */
export function joinParent(): void {
  const ticket = takeTicket();
  if (!ticket) return;
  openAutomatic({ scope: new RemoteScope(ticket), isForTest: true });
  hookChildren();
  announceServersIn(ticket.folder);
}
