import { tape } from './scratch.mjs';

/** The requests that the server has got since the last call. A raw server keeps none. */
function takeRequests(server) {
  const requests = server.requests?.splice(0) ?? [];
  return requests.map(({ method, url, rawHeaders, body }) => ({ method, url, rawHeaders, body }));
}

/**
 * Runs `scenario` live, recording and replaying. The client must see the same each time, the server must get the same
 * with and without the recorder, and replay must not reach it. Resolves to what the client saw, and the cassette.
 */
export async function samePhases(t, server, scenario, options = {}) {
  const cassette = tape(t, options);

  const seen = await scenario();
  const sent = takeRequests(server);

  const seenWhileRecording = await cassette.record(scenario);
  const sentWhileRecording = takeRequests(server);
  t.deepEqual(seenWhileRecording, seen, 'recording');
  if (!options.volatile) t.deepEqual(sentWhileRecording, sent, 'what the server got');

  const connectionsBefore = server.connections;
  const seenInReplay = await cassette.replay({ requireAllPlayed: true }, scenario);
  t.deepEqual(seenInReplay, seen, 'replay');
  t.deepEqual([server.connections, takeRequests(server)], [connectionsBefore, []], 'replay reached the server');

  return { seen, cassette };
}
