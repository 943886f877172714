import { setFrameSource } from '../intercept/hooks/in-process';
import { abandonScope, openAutomatic } from '../intercept/lifecycle';
import { mainGlobal } from '../platform/realm';
import { announceServersTo } from '../scope/own-servers';
import { frameForMarked } from './marked-requests';
import { RemoteScope } from './remote-scope';
import { hookChildren } from './spawn-hooks';
import { takeTicket } from './tickets';

/** A runner's sandbox has its own copy of this package, which finds the way to part here. */
const PART = Symbol.for('cassette-deck.part-from-guard');
const shared = mainGlobal as { [PART]?: () => void };

/** A process that runs tests of its own, as a runner's worker does, is no longer guarded by the one that started it. */
export function detachFromParent(): void {
  const part = shared[PART];
  delete shared[PART];
  part?.();
}

/** Makes this process's or thread's requests those of the cassette that started it, if one did. */
export function joinParent(): void {
  const ticket = takeTicket();
  if (!ticket) return;
  const scope = new RemoteScope(ticket);
  openAutomatic({ scope, isForTest: true });
  hookChildren();
  announceServersTo(ticket);
  if (ticket.takesMarks) setFrameSource(frameForMarked);
  if (ticket.isForOutside) shared[PART] = () => abandonScope(scope);
}
