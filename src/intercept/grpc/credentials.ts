import type { Call, CallCredentials, Metadata } from './internals';

/** Whether credentials can make any metadata. Empty ones have no generator, and no others inside them. */
function hasContent(credentials: CallCredentials | undefined): credentials is CallCredentials {
  return credentials !== undefined && Object.keys(credentials).length > 0;
}

/**
 * The metadata of the call's and the channel's credentials, if there are any. grpc-js would ask for it only once it
 * had a connection, but it is part of the request. A call that goes live uses this same answer for its first attempt.
 */
export function generateCredentials(call: Call): Promise<Metadata> | undefined {
  const parts = [call.credentials, call.channel.credentials.callCredentials].filter(hasContent);
  if (parts.length === 0) return undefined;
  const credentials = parts.reduce((all, part) => all.compose(part));
  const hostname = call.host.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  const service = call.method.split('/')[1] ?? '';
  const generated = credentials.generateMetadata({
    method_name: call.method,
    service_url: `https://${hostname}/${service}`,
  });
  const unused = [generated];
  const prepared: CallCredentials = {
    compose: () => prepared,
    generateMetadata: (options) => unused.pop() ?? credentials.generateMetadata(options),
  };
  call.credentials = prepared;
  return generated;
}
