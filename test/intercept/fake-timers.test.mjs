import FakeTimers from '@sinonjs/fake-timers';
import test from 'ava';
import { fetchText, request } from '../support/clients.mjs';
import { runScript } from '../support/processes.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

test.serial('fake timers hold up neither recording, replay nor the eject', async (t) => {
  const server = await serve(t);
  const cassette = tape(t);
  const both = async () => [(await request(`${server.url}/a`)).text, await fetchText(`${server.url}/b`)];
  const clock = FakeTimers.install({
    shouldClearNativeTimers: true,
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'setImmediate', 'Date'],
  });
  t.teardown(() => clock.uninstall());
  t.deepEqual([await cassette.record(both), await cassette.replay(both)], Array(2).fill(['1 GET /a', '2 GET /b']));
  t.not(cassette.saved()[0].recordedAt.slice(0, 4), '1970');
});

for (const [name, fake] of Object.entries({
  "node:test's": "(await import('node:test')).mock.timers.enable();",
  "sinon's":
    "(await import('@sinonjs/fake-timers')).default.install({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate', 'Date'] });",
})) {
  test(`${name} fake timers, installed before the import, hold up nothing`, async (t) => {
    const { stdout } = await runScript(`
      import http from 'node:http';
      ${fake}
      const { useStubs } = await import('cassette-deck');
      console.log(await useStubs((stubs) => stubs.get('/', { status: 204, delay: 5 }) && new Promise((resolve) => http.get('http://127.0.0.1:2/', (res) => resolve(res.statusCode)))));
    `);
    t.is(stdout.split('\n')[0], '204');
  });
}
