// Where a channel's calls go, in the caller's words and before any name is resolved.
import { splitUri } from '../../message/uri';
import type { Channel } from './internals';

/** The origin of the calls to `authority` on a channel. */
export function originOn(channel: Channel, authority = channel.defaultAuthority): string {
  const scheme = channel.credentials._isSecure() ? 'https' : 'http';
  const { host } = splitUri(`${scheme}://${authority}`);
  return `${scheme}://${host}`;
}

/** The Unix socket that a channel is for, if it is for one. */
export function socketPathOf(channel: Channel): string | undefined {
  return /^unix:(?:\/\/(?=\/))?(.+)/.exec(channel.getTarget())?.[1];
}
