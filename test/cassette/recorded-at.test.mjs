import FakeTimers from '@sinonjs/fake-timers';
import test from 'ava';
import { fetchText } from '../support/clients.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test.serial('a clock pinned to recordedAt keeps a recorded token fresh', async (t) => {
  const cassette = tape(t);
  cassette.write([
    written('http://127.0.0.1:2/token', String(Date.parse('2024-05-01T10:05:00Z')), {
      recordedAt: '2024-05-01T10:00:00Z',
    }),
  ]);
  await cassette.replay(async ({ recordedAt }) => {
    const clock = FakeTimers.install({ now: recordedAt, toFake: ['Date'] });
    t.teardown(() => clock.uninstall());
    t.is(Number(await fetchText('http://127.0.0.1:2/token')) - Date.now(), 300_000);
  });
});

test('recordedAt reads the same while recording and in replay', async (t) => {
  const [server, cassette] = [await serve(t), tape(t)];
  const since = ({ recordedAt }) => fetchText(`${server.url}/?since=${recordedAt.getTime()}`);
  t.is(await cassette.use(since), await cassette.use(since));
  t.is(server.requests.length, 1);
});
