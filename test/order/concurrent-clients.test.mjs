// Made-up concurrent clients see in replay what they saw while recording.
import test from 'ava';
import fc from 'fast-check';
import { client, pacer, pool, run, runPool, serveAnswers, start } from '../support/concurrent-clients.mjs';
import { runs } from '../support/effort.mjs';
import { notices } from '../support/environment.mjs';
import { tape } from '../support/scratch.mjs';

test.serial(
  'chains, races, timers, streams, sockets and compressed replies keep the order that was seen',
  async (t) => {
    const paced = pacer();
    const servers = await start(t, paced);
    const property = fc.asyncProperty(client, async (chains) => {
      const cassette = tape(t);
      const recorded = await cassette.record(() => run(chains, servers, paced));
      t.deepEqual(await cassette.replay({ requireAllPlayed: true }, () => run(chains, servers)), recorded);
    });
    await fc.assert(property, { seed: 24, numRuns: runs(30), endOnFailure: true });
  },
);

test.serial(
  'a pool of streamed answers replays at another width and in another order, and update sends none',
  async (t) => {
    const server = await serveAnswers(t);
    const property = fc.asyncProperty(pool, async ([was, is]) => {
      const cassette = tape(t);
      // A pool of one is a sequence, whose writes to one URL may come in any order too.
      const recorded = await cassette.record(() => runPool(was, server.url));
      const sent = server.requests.length;
      t.deepEqual(await cassette.replay({ requireAllPlayed: true }, () => runPool(is, server.url)), recorded);
      t.deepEqual(await cassette.use({ mode: 'update' }, () => runPool(was, server.url)), recorded);
      t.deepEqual([server.requests.length, await notices(cassette.path)], [sent, []]);
      t.notRegex(cassette.text(), /"listens"/);
    });
    await fc.assert(property, { seed: 39, numRuns: runs(10), endOnFailure: true });
  },
);
