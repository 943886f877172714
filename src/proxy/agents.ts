import type { Agent, AgentOptions } from 'node:http';
import type { Socket } from 'node:net';
import { EventEmitter, http, https } from '../platform/builtins';
import { type Origin, formatOrigin } from './origin';
import { addressToProxy, connectTo, tunnelTo } from './upstream-connection';
import { upstreamProxyFor } from './upstream-settings';

/** An idle connection is dropped before most servers would drop it, so that no request meets it closing. */
const KEPT_ALIVE: AgentOptions = { keepAlive: true, timeout: 4000, noDelay: true };

/** The agents that make live connections, directly or by way of the user's own proxy. Replay never connects. */
export class Agents {
  /** A copy, since the process may go on to point these variables at us. */
  private readonly env: NodeJS.ProcessEnv = { ...process.env };
  private readonly agents = new Map<string, Agent>();
  /** Ends the connections to the user's proxy. An agent knows of a tunnel only once it is open. */
  private readonly closing = new AbortController();

  /** `onProxyFailure` hears that the user's proxy has failed, where the server might have answered. */
  constructor(private readonly onProxyFailure: () => void) {
    EventEmitter.setMaxListeners(Infinity, this.closing.signal);
  }

  agentFor(origin: Origin, isUpgrade: boolean): Agent {
    const needsTunnel = origin.isSecure || isUpgrade;
    const key = `${needsTunnel} ${formatOrigin(origin)}`;
    if (!this.agents.has(key)) this.agents.set(key, this.create(origin, needsTunnel));
    return this.agents.get(key)!;
  }

  /** A connection to `origin` that carries a client's own bytes, its TLS too. */
  async connectRaw(origin: Origin): Promise<Socket> {
    if (!this.isProxied(origin)) return connectTo({ ...origin, isSecure: false });
    const proxy = upstreamProxyFor(origin, this.env)!;
    return tunnelTo({ ...origin, isSecure: false }, proxy, this.closing.signal);
  }

  close(): void {
    for (const agent of this.agents.values()) agent.destroy();
    this.closing.abort();
  }

  private create(origin: Origin, needsTunnel: boolean): Agent {
    const { Agent } = origin.isSecure ? https() : http;
    if (!this.isProxied(origin)) return new Agent(KEPT_ALIVE);
    const createConnection = (_: unknown, done: (error: Error | null, socket?: Socket) => void): void => {
      this.connectByProxy(origin, needsTunnel).then(
        (socket) => done(null, socket),
        (error: Error) => {
          this.onProxyFailure();
          done(error);
        },
      );
    };
    return Object.assign(new Agent(needsTunnel ? KEPT_ALIVE : {}), { createConnection });
  }

  /** Whether `origin` is reached through the user's proxy. One that can't be used fails only what goes live. */
  isProxied(origin: Origin): boolean {
    try {
      return upstreamProxyFor(origin, this.env) !== undefined;
    } catch {
      return true;
    }
  }

  private async connectByProxy(origin: Origin, needsTunnel: boolean): Promise<Socket> {
    const proxy = upstreamProxyFor(origin, this.env)!;
    const { signal } = this.closing;
    return needsTunnel ? tunnelTo(origin, proxy, signal) : addressToProxy(connectTo(proxy, signal), origin, proxy);
  }
}
