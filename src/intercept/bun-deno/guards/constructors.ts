import { patchMethod, type Wrap } from '../../../platform/patches';
import { reportClient } from './reports';

/** The globals whose instances connect as they are made. */
const CLIENTS = ['WebSocket', 'WebSocketStream', 'EventSource'];

const refusing: Wrap = (Client) =>
  new Proxy(Client, {
    construct(target, args, newTarget) {
      const url = String(args[0]);
      const error = URL.canParse(url) ? reportClient(target.name, new URL(url).href) : undefined;
      if (error) throw error;
      return Reflect.construct(target, args, newTarget);
    },
  });

/** Makes those globals throw inside a scope, before they connect. */
export function guardConstructors(): void {
  for (const name of CLIENTS) {
    if (name in globalThis) patchMethod(globalThis, name, refusing);
  }
}
