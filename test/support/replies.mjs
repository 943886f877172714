import { request } from './clients.mjs';
import { tape } from './scratch.mjs';
import { serve } from './servers.mjs';

export const DOCUMENT = JSON.stringify({ name: 'Ann', tags: Array(30).fill('größe') });

/** Records one reply and stops its server. `stored` is the body as it stands in the file. */
export async function recordReply(t, headers, body, options) {
  const server = await serve(t, (req, res) => res.writeHead(200, headers).end(body));
  const cassette = tape(t, options);
  await cassette.record(() => request(server.url));
  await server.stop();
  return {
    cassette,
    url: server.url,
    stored: cassette.saved()[0].response.body,
    replay: () => cassette.replay(() => request(server.url)),
  };
}
