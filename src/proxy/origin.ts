export interface Origin {
  isSecure: boolean;
  /** A name or an address, without brackets. */
  hostname: string;
  port: number;
  /** As a Host header gives it. */
  host: string;
}

export interface Target {
  origin: Origin;
  path: string;
}

const HOST_AND_PORT = /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i;

/** Reads a host with an optional port. Gives `undefined` for anything else. */
export function parseOrigin(isSecure: boolean, hostAndPort: string): Origin | undefined {
  const text = `${isSecure ? 'https' : 'http'}://${hostAndPort}`;
  if (!HOST_AND_PORT.test(hostAndPort) || !URL.canParse(text)) return undefined;
  const { hostname, port, host } = new URL(text);
  if (port === '0') return undefined;
  const defaultPort = isSecure ? 443 : 80;
  return { isSecure, hostname: hostname.replace(/^\[|\]$/g, ''), port: Number(port || defaultPort), host };
}

/** An origin as a URL with no path. */
export function formatOrigin({ isSecure, host }: Origin): string {
  return `${isSecure ? 'https' : 'http'}://${host}`;
}

/** Splits a whole HTTP URL. The path stays as it was written, where `URL` would resolve `..` and re-encode. */
export function parseUrl(url: string): Target | undefined {
  const [, scheme, hostAndPort = '', rest = ''] = /^(https?):\/\/([^/?#]*)(.*)$/i.exec(url) ?? [];
  const origin = parseOrigin(scheme?.toLowerCase() === 'https', hostAndPort);
  return origin && { origin, path: rest.startsWith('/') ? rest : `/${rest}` };
}
