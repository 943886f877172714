import { spawn } from 'node:child_process';
import { once } from 'node:events';
import test from 'ava';
import { fetchText } from '../support/clients.mjs';
import { childEnvironment, project } from '../support/processes.mjs';
import { serve } from '../support/servers.mjs';

test('the app takes no notice of a mark that is no ticket, and does not see it', async (t) => {
  const upstream = await serve(t, (req, res) => res.end('live'));
  const source = `http.createServer(async (req, res) => {
    const seen = JSON.stringify([req.headers, req.headersDistinct, req.rawHeaders]);
    res.end(await (await fetch('${upstream.url}')).text() + ' ' + seen.includes('cassette'));
  }).listen(0, '127.0.0.1', function () { console.log(this.address().port); })`;
  const app = spawn(process.execPath, ['--import', 'cassette-deck/app', '-e', source], {
    cwd: project(t),
    env: childEnvironment({}),
  });
  t.teardown(() => app.kill());
  const url = `http://127.0.0.1:${Number((await once(app.stdout, 'data'))[0])}`;
  const other = await serve(t, undefined, { kind: 'unix' });
  const tickets = [
    null,
    { socket: other.socketPath, token: 'a', folder: '' },
    { socket: '\0/channel', token: 'a', folder: '' },
  ];
  for (const mark of ['%%', ...tickets.map((ticket) => Buffer.from(JSON.stringify(ticket)).toString('base64url'))]) {
    t.is(await fetchText(url, { headers: { 'x-cassette-deck': mark } }), 'live false');
  }
  t.is(other.connections, 0);
});
