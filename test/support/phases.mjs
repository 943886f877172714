import { tape } from './scratch.mjs';

/**
 * Runs `scenario` live, recording and replaying. The client must see the same each time, the server must get the same
 * with and without the recorder, and replay must not reach it. Resolves to what the client saw, and the cassette.
 */
export async function samePhases(t, server, scenario, options = {}) {
  const cassette = tape(t, options);
  const received = () =>
    (server.requests ?? []).splice(0).map(({ method, url, rawHeaders, body }) => ({ method, url, rawHeaders, body }));
  const seen = await scenario();
  const sent = received();
  t.deepEqual(await cassette.record(scenario), seen, 'recording');
  const sentWhileRecording = received();
  if (!options.volatile) t.deepEqual(sentWhileRecording, sent, 'what the server got');
  const { connections } = server;
  t.deepEqual(await cassette.replay({ requireAllPlayed: true }, scenario), seen, 'replay');
  t.deepEqual([server.connections, received()], [connections, []], 'replay reached the server');
  return { seen, cassette };
}
