// verify holds the polls of a task against those of the same task, however many each run needs.
import test from 'ava';
import { notices } from '../support/environment.mjs';
import { get, json } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

for (const [recorded, live] of [
  [4, 1],
  [1, 4],
]) {
  test(`a first task that took ${recorded} polls and now takes ${live} is no drift`, async (t) => {
    const tasks = [];
    let polls;
    const { url } = await serve(t, (req, res) => {
      if (req.method !== 'GET')
        return json(res, { id: tasks.push({ kind: req.method, left: req.method === 'DELETE' ? polls : 1 }) });
      const task = tasks[req.url.split('/')[2] - 1];
      json(res, { done: --task.left === 0, details: task.kind === 'DELETE' ? { deleted: 0 } : { key: 'id' } });
    });
    const work = (count) => async () => {
      polls = count;
      for (const method of ['DELETE', 'POST']) {
        const { id } = JSON.parse(await get(`${url}/indexes/films`, { method }));
        while (!JSON.parse(await get(`${url}/tasks/${id}`)).done);
      }
    };
    const cassette = tape(t);
    await cassette.record(work(recorded));
    await cassette.use({ mode: 'verify' }, work(live));
    t.deepEqual(await notices(cassette.path), []);
  });
}
