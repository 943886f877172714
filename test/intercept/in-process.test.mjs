import test from 'ava';
import { CLIENTS, fetchText } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

for (const [name, send] of Object.entries(CLIENTS)) {
  test.serial(`${name}: an app in this process really runs, and its own requests belong to the cassette`, async (t) => {
    const upstream = await serve(t);
    const app = await serve(t, (req, res, body, count) =>
      fetchText(`${upstream.url}/data`).then((data) => res.end(`run ${count} had ${data}`)),
    );
    const [first, second] = [tape(t, { ignore: [app.url] }), tape(t, { ignore: [app.url] })];
    const call = async () => (await send(app.url, { method: 'POST', body: 'go' })).text;
    t.is(await first.record(call), 'run 1 had 1 GET /data');
    t.is(await second.record(call), 'run 2 had 2 GET /data');
    await upstream.stop();
    t.regex(await second.replay(call), /^run 3 had 2 GET/);
    t.deepEqual(
      (await Promise.all([first.replay(call), second.replay(call)])).map((answer) => answer.slice(10)),
      ['1 GET /data', '2 GET /data'],
    );
  });
}
