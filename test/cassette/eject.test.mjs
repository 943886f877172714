import { existsSync } from 'node:fs';
import test from 'ava';
import { fetchText } from '../support/clients.mjs';
import { notices } from '../support/environment.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test('requireAllPlayed fails the eject, and lists what was left', async (t) => {
  const cassette = tape(t);
  cassette.write([written('http://127.0.0.1:2/a'), written('http://127.0.0.1:2/b')]);
  await t.throwsAsync(
    cassette.replay({ requireAllPlayed: true }, async (opened) => {
      await fetchText('http://127.0.0.1:2/a');
      t.deepEqual(
        opened.unplayed.map(({ request: { uri } }) => uri),
        ['http://127.0.0.1:2/b'],
      );
    }),
    { code: 'ERR_CASSETTE_UNPLAYED', message: /2\. GET http:\/\/127.0.0.1:2\/b/ },
  );
});

test('a failing test saves nothing and says so, unless saveOnError is set', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const error = new Error('the test failed');
  const fail = async () => {
    await fetchText(server.url);
    throw error;
  };
  await t.throwsAsync(cassette.use(fail), { is: error });
  t.false(existsSync(cassette.path));
  t.regex((await notices(cassette.path))[0], /not saved.*saveOnError/);
  await t.throwsAsync(cassette.use({ saveOnError: true }, fail), { is: error });
  const before = cassette.text();
  await t.throwsAsync(cassette.record(fail), { is: error });
  t.is(cassette.text(), before);
});
