// The proxy that the user's own network needs, as the usual variables name it.
import { percentDecode } from '../message/uri';
import { optionError } from '../options/check';
import { isIP, net } from '../platform/builtins';
import { type Origin, parseOrigin } from './origin';

export interface UpstreamProxy extends Origin {
  /** The value for `Proxy-Authorization`, if it has credentials. */
  authorization?: string;
}

/** The first of these variables that is set, in either case, with its name. */
function firstSet(env: NodeJS.ProcessEnv, names: string[]): { name: string; value: string } | undefined {
  const name = names.flatMap((lower) => [lower, lower.toUpperCase()]).find((variant) => env[variant]?.trim());
  return name === undefined ? undefined : { name, value: env[name]!.trim() };
}

function isInRange(hostname: string, address: string, bits: number): boolean {
  const version = isIP(hostname);
  const maxBits = version === 4 ? 32 : 128;
  if (version === 0 || version !== isIP(address) || bits > maxBits) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const range = new net.BlockList();
  range.addSubnet(address, bits, family);
  return range.check(hostname, family);
}

/** Whether one entry of `NO_PROXY` covers an origin: `*`, a range of addresses, or a domain with an optional port. */
function exempts(entry: string, { hostname, port }: Origin): boolean {
  if (entry === '*' || entry === hostname) return true;
  const range = /^(.+)\/(\d+)$/.exec(entry);
  if (range) return isInRange(hostname, range[1]!, Number(range[2]));
  const [, domain, onlyPort] = /^(?:\*?\.)?\[?(.*?)\]?(?::(\d+))?$/.exec(entry)!;
  if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
  return hostname === domain || (!isIP(hostname) && hostname.endsWith(`.${domain}`));
}

/** The error leaves the value out, since it may hold a password. */
function parseProxy(name: string, value: string): UpstreamProxy {
  const text = value.includes('://') ? value : `http://${value}`;
  const url = /^https?:/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  const origin = url && parseOrigin(url.protocol === 'https:', url.host);
  if (!url || !origin) {
    throw optionError(`${name} is not the URL of an HTTP or HTTPS proxy. Set it as http://host:port, or unset it.`);
  }
  if (!url.username && !url.password) return origin;
  const credentials = `${percentDecode(url.username)}:${percentDecode(url.password)}`;
  return { ...origin, authorization: `Basic ${Buffer.from(credentials).toString('base64')}` };
}

/** The proxy that `env` names for an origin, if any. Throws if that is not one which can be used. */
export function upstreamProxyFor(origin: Origin, env: NodeJS.ProcessEnv): UpstreamProxy | undefined {
  const variable = firstSet(env, [origin.isSecure ? 'https_proxy' : 'http_proxy', 'all_proxy']);
  if (!variable) return undefined;
  const exemptions = firstSet(env, ['no_proxy'])?.value ?? '';
  const entries = exemptions.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (entries.some((entry) => exempts(entry, origin))) return undefined;
  return parseProxy(variable.name, variable.value);
}
