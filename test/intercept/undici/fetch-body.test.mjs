import test from 'ava';
import { tape } from '../../support/scratch.mjs';
import { serve } from '../../support/servers.mjs';

const outcomeOf = (promise) => promise.catch((error) => error.name);

/** Ways to use a body that has arrived with its head. */
const USES = {
  'a clone': (response) => Promise.all([response.clone().text(), response.text()]),
  'a reader with its own buffer': async ({ body }) =>
    (await body.getReader({ mode: 'byob' }).read(new Uint8Array(3))).value,
  'a cancel': async (response) => [await response.body.cancel(), response.bodyUsed],
  'an abort before the read': (response, controller) => {
    controller.abort();
    return outcomeOf(response.text());
  },
};

for (const [name, use] of Object.entries(USES)) {
  test(`fetch: ${name} gives the same live and in replay`, async (t) => {
    const [server, cassette] = [await serve(t, (req, res) => res.end('a small body')), tape(t)];
    const send = async () => {
      const controller = new AbortController();
      return use(await fetch(server.url, { signal: controller.signal }), controller);
    };
    const live = await send();
    await cassette.record(async () => (await fetch(server.url)).text());
    t.deepEqual(await cassette.replay(send), live);
  });
}
