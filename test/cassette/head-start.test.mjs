// What comes after a request must change nothing in how its bodies are saved.
import test from 'ava';
import fc from 'fast-check';
import { fetchText } from '../support/clients.mjs';
import { tape } from '../support/scratch.mjs';
import { JSON_TYPE, TOKEN } from '../support/secrets.mjs';
import { serve } from '../support/servers.mjs';

const echo = (req, res, body) => res.writeHead(200, JSON_TYPE).end(body);

test('a body is saved alike whether or not a request follows it', async (t) => {
  const server = await serve(t, echo);
  const spelled = fc
    .tuple(fc.jsonValue(), fc.constantFrom(0, 2, '\t'))
    .map(([value, indent]) => JSON.stringify(value, null, indent));
  const rare = ['{"id":12345678901234567890}', `{"password":"${TOKEN}"}`, '["<redacted:x-1:hex>"]', '{"a": 1}', 'text'];
  for (const body of [...rare, ...fc.sample(spelled, { seed: 4, numRuns: 20 })]) {
    const [alone, followed] = [tape(t), tape(t)];
    const post = () => fetchText(server.url, { method: 'POST', headers: JSON_TYPE, body });
    await alone.record(post);
    await followed.record(() => post().then(() => fetchText(server.url)));
    const firstOf = (cassette) => cassette.text().replace(/"recordedAt": .*|\n {4}\}[^]*/g, '');
    t.is(firstOf(followed), firstOf(alone));
  }
});

test('a body that the test overwrites after later requests is saved as it was left', async (t) => {
  const [server, cassette] = [await serve(t, echo), tape(t)];
  await cassette.record(async ({ calls }) => {
    await fetchText(server.url, { method: 'POST', body: '["private"]' });
    await fetchText(server.url);
    calls[0].response.body.write('["-------"]');
  });
  t.deepEqual(cassette.saved()[0].response.body, { json: ['-------'] });
});
