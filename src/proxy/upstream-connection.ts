// Connections by way of the user's own proxy. They are made beneath the request, so a cassette sees nothing of that
// proxy or its credentials.
import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { definedIn } from '../message/interaction';
import { EventEmitter, isIP, net, tls } from '../platform/builtins';
import { httpsProxyAgent } from '../platform/dependencies';
import { type Origin, formatOrigin } from './origin';
import type { UpstreamProxy } from './upstream-settings';

/** The name to ask a TLS server for. An address is not one, and the certificate is then checked against the host. */
export function serverName({ hostname }: Origin): string {
  return isIP(hostname) ? '' : hostname;
}

export function connectTo(origin: Origin, signal?: AbortSignal): Socket {
  const options = { host: origin.hostname, port: origin.port, signal };
  const socket = origin.isSecure ? tls().connect({ ...options, servername: serverName(origin) }) : net.connect(options);
  return socket.setNoDelay();
}

/** Makes the one request that is written to `socket` a request to a proxy: with a whole URL, and credentials. */
export function addressToProxy(socket: Socket, origin: Origin, { authorization }: UpstreamProxy): Socket {
  const credentials = authorization ? `Proxy-Authorization: ${authorization}\r\n` : '';
  const readdress = (_: string, method: string, rest: string): string =>
    `${method}${formatOrigin(origin)}${rest}${credentials}`;
  // Node's first write is a string that starts with the head.
  socket.write = (head: string, ...rest: unknown[]): boolean => {
    Reflect.deleteProperty(socket, 'write');
    return Reflect.apply(socket.write, socket, [head.replace(/^(\S+ )(.*\r\n)/, readdress), ...rest]);
  };
  return socket;
}

/** A connection to `origin` through a tunnel of the proxy's. `signal` ends it, even before it is open. */
export async function tunnelTo(origin: Origin, proxy: UpstreamProxy, signal: AbortSignal): Promise<Socket> {
  const headers = definedIn({ 'Proxy-Authorization': proxy.authorization });
  const agent = new (httpsProxyAgent().HttpsProxyAgent)(formatOrigin(proxy), { headers, keepAlive: true, signal });
  // The agent tells a request how the proxy answered, and would hand it a refusal as if that were the server's reply.
  const request = new EventEmitter().once('proxyConnect', ({ statusCode }: IncomingMessage) => {
    if (statusCode === 200) return;
    throw new Error(
      `The upstream proxy refused a tunnel to ${origin.host.replace(/:\d+$/, '')}:${origin.port} with status ` +
        `${statusCode}. Check HTTPS_PROXY and HTTP_PROXY, or add the host to NO_PROXY.`,
    );
  });
  const host = origin.hostname;
  const socket = await agent.connect(request as ClientRequest, { host, port: origin.port, secureEndpoint: false });
  // The agent's own TLS would check the certificate of a bare address against the proxy's name.
  return origin.isSecure ? tls().connect({ socket, host, servername: serverName(origin) }) : socket;
}
