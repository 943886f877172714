import FakeTimers from '@sinonjs/fake-timers';
import test from 'ava';
import { useStubs, withoutCassette } from 'cassette-deck';
import { notices } from '../support/environment.mjs';
import { get } from '../support/requests.mjs';
import { tape, written } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

const URL = 'http://127.0.0.1:2';
const RealDate = Date;
const today = () => new Date().toISOString().slice(0, 10);
const hour = () => new Date(Date.now()).toISOString().slice(0, 13);

function oldTape(t) {
  const cassette = tape(t, { clock: true });
  const stamped = written(`${URL}/stamped`, 'ok', { recordedAt: '2020-05-01T09:00:00Z' });
  stamped.response.headers = ['Date: Fri, 01 May 2020 11:00:00 GMT'];
  cassette.write([
    written(`${URL}/2020-05-01`, 'ok', { recordedAt: '2020-05-01T09:00:00Z' }),
    stamped,
    written(`${URL}/appended`, 'ok', { recordedAt: '2021-02-03T09:00:00Z', answeredAt: '2021-02-03T10:00:00.500Z' }),
  ]);
  return cassette;
}

test.serial('the clock starts with the recording, moves forward with each reply, and is then gone', async (t) => {
  const hours = await oldTape(t).replay(async () => {
    const url = `${URL}/${today()}`;
    const seen = [hour()];
    for (const next of [`${URL}/stamped`, `${URL}/appended`, url]) seen.push(await get(next).then(hour));
    t.true(new Date() instanceof RealDate && new Date().constructor === Date);
    t.deepEqual([new Date(5).getTime(), Date().includes('2021')], [5, true]);
    return seen;
  });
  t.deepEqual(hours, ['2020-05-01T09', '2020-05-01T11', '2021-02-03T10', '2021-02-03T10']);
  t.true(Date === RealDate && today() > '2024');
});

test.serial(
  'recorded with clock, it starts no earlier than the run did, so no deadline on Date passes early',
  async (t) => {
    const { url } = await serve(t, (req, res) => res.end());
    const cassette = tape(t, { clock: true });
    const scenario = async ({ recordedAt }) => {
      const start = Date.now();
      await get(url);
      return { start, recordedAt };
    };
    const before = Date.now();
    const recorded = await cassette.record(scenario);
    const replayed = await cassette.replay(scenario);
    t.true(replayed.start >= before);
    t.deepEqual(replayed.recordedAt, recorded.recordedAt);
  },
);

test.serial('the clock keeps running', async (t) => {
  await oldTape(t).replay(async () => {
    const start = Date.now();
    await new Promise((resolve) => setTimeout(resolve, 20));
    t.true(Date.now() > start);
  });
});

test.serial("only the cassette's own code sees the clock", async (t) => {
  let release;
  const elsewhere = new Promise((resolve) => (release = resolve)).then(today);
  await oldTape(t).replay(async () => {
    release();
    t.true((await elsewhere) > '2024');
    t.true(withoutCassette(today) > '2024');
    t.true((await tape(t).record(today)) > '2024');
    t.is(await useStubs(today), '2020-05-01');
  });
  t.true((await oldTape(t).use({ mode: 'new_episodes' }, today)) > '2024');
});

test.serial('fake timers win, whichever came first', async (t) => {
  const faked = async (run) => {
    const timers = FakeTimers.install({ now: 0, toFake: ['Date'] });
    try {
      return await run();
    } finally {
      timers.uninstall();
    }
  };
  t.is(await faked(() => oldTape(t).replay(today)), '1970-01-01');
  t.deepEqual(await oldTape(t).replay(async () => [await faked(today), today()]), ['1970-01-01', '2020-05-01']);
  t.is(Date, RealDate);
});

test.serial('a token is never from the future, and recording the same again changes nothing', async (t) => {
  const { url } = await serve(t, (req, res) => res.end(req.url === '/token' ? String(Date.now()) : 'same'));
  const cassette = tape(t, { clock: true });
  const isIssued = async () => Number(await get(`${url}/token`)) <= Date.now();
  t.deepEqual([await cassette.record(isIssued), await cassette.replay(isIssued)], [true, true]);
  await cassette.record(() => get(url));
  const before = cassette.text();
  await cassette.record(() => get(url));
  t.is(cassette.text(), before);
});

test.serial("another library's proxy of Date adds its own shift, and is left as it was", async (t) => {
  const tomorrow = () => RealDate.now() + 86_400_000;
  const Proxied = new Proxy(RealDate, { get: (target, key) => (key === 'now' ? tomorrow : target[key]) });
  const { now } = RealDate;
  globalThis.Date = Proxied;
  t.teardown(() => Object.assign(globalThis, { Date: RealDate }));
  t.deepEqual(await oldTape(t).replay(() => [today(), hour().slice(0, 10)]), ['2020-05-02', '2020-05-02']);
  t.deepEqual([Date === Proxied, RealDate.now === now], [true, true]);
});

test.serial('a save that joins recordings of two times says that the clock will leap', async (t) => {
  const [{ url }, cassette] = [await serve(t), oldTape(t)];
  await cassette.use({ mode: 'new_episodes' }, () => get(url));
  t.regex((await notices(cassette.dir)).join(), /two times.*CASSETTE_MODE=all/);
});
