// A reply that lost a race while recording loses it in replay.
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { project, runNode } from '../support/processes.mjs';
import { get } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

/** A server that answers /slow once `release` is called, or /release is asked for. */
async function serveHeld(t) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const server = await serve(t, async (req, res) => {
    if (req.url === '/slow') await released;
    else release();
    res.end(req.url);
  });
  return { ...server, release };
}

test('a timer that beat a reply beats it in replay, though the test goes on to await the reply', async (t) => {
  const [{ url, release }, cassette] = [await serveHeld(t), tape(t)];
  async function race() {
    const reply = get(`${url}/slow`);
    const winner = await Promise.race([reply, sleep(150, 'timer')]);
    release();
    return [winner, await reply];
  }
  t.deepEqual(await cassette.record(race), ['timer', '/slow']);
  t.deepEqual(cassette.saved()[0].late, { head: { timers: [{ delay: 150 }] } });
  t.deepEqual(await cassette.replay(race), ['timer', '/slow']);
  t.deepEqual(await cassette.use({ mode: 'update' }, race), ['timer', '/slow']);
  t.is(
    await cassette.replay(() => Promise.race([get(`${url}/slow`), sleep(3_600_000, 'timer', { ref: false })])),
    '/slow',
  );
});

test('a reply that came after its test had ended does not beat the work that won', async (t) => {
  const [{ url, server, release }, cassette] = [await serveHeld(t), tape(t)];
  const fromDisk = async () => {
    for (let count = 0; count < 10; count++) await readFile(import.meta.filename);
    return 'disk';
  };
  const race = () => Promise.race([get(`${url}/slow`), fromDisk()]);
  const asked = once(server, 'request');
  await cassette.record(() => race().finally(() => void asked.then(() => setImmediate(release))));
  t.truthy(cassette.saved()[0].late.head.eject);
  t.is(await cassette.replay(race), 'disk');
});

test("a child's timer beats its reply too", async (t) => {
  const [{ url }, cassette] = [await serveHeld(t), tape(t)];
  const cwd = project(t, {
    'child.mjs': `import { setTimeout as sleep } from 'node:timers/promises';
      const reply = fetch('${url}/slow');
      console.log(await Promise.race([reply, sleep(400, 'timer')]));
      await Promise.all([reply, fetch('${url}/release')]);`,
  });
  const race = async () => (await runNode(['child.mjs'], { cwd })).output;
  t.is(await cassette.record(race), 'timer\n');
  t.is(await cassette.replay(race), 'timer\n');
});

test('the client finishes its work on one reply before another that came much later', async (t) => {
  const [{ url, release }, cassette] = [await serveHeld(t), tape(t)];
  const other = await serve(t);
  async function gather(afterFirst) {
    const seen = [];
    const first = get(other.url).then(async () => {
      await readFile(import.meta.filename);
      await sleep(10);
      seen.push('first');
      afterFirst?.();
    });
    await Promise.all([first, get(`${url}/slow`).then(() => seen.push('second'))]);
    return seen;
  }
  await cassette.record(() => gather(() => sleep(300).then(release)));
  t.deepEqual(await cassette.replay(() => gather()), ['first', 'second']);
});

test.serial('a reply loses to each timer that it lost to, though replay starts them further apart', async (t) => {
  let fired;
  const { url } = await serve(t, (req, res) => fired.then(() => res.end()));
  const race = (busyFor) => async () => {
    const other = sleep(600);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, busyFor);
    const [reply, timer] = [fetch(url), sleep(400, 'timer')];
    fired = Promise.all([other, timer]);
    const winner = await Promise.race([reply.then(() => 'reply'), timer]);
    await reply;
    return winner;
  };
  const cassette = tape(t);
  t.is(await cassette.record(race(0)), 'timer');
  t.is(await cassette.replay(race(400)), 'timer');
});
