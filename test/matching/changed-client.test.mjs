// A green replay is right: whatever changes in a client, it gets what the server would give, or a miss.
import test from 'ava';
import fc from 'fast-check';
import { runs } from '../support/effort.mjs';
import { get } from '../support/requests.mjs';
import { tape } from '../support/scratch.mjs';
import { serve } from '../support/servers.mjs';

/** Each reply shows all of its request, and a read or a PUT shows the tenant's items too. */
function newShop() {
  let tenants;
  const reset = () => (tenants = { ann: {}, bob: {} });
  function handle({ method, url, headers }, res, body) {
    const items = tenants[headers['x-tenant']];
    const { pathname, search } = new URL(url, 'http://shop');
    const asked = {
      method,
      pathname,
      search,
      type: headers['content-type'],
      flag: headers['x-flag'],
      body: String(body),
    };
    if (method === 'PUT') items[pathname] = String(body);
    if (method === 'DELETE') delete items[pathname];
    if (method === 'POST') items[pathname] = `${items[pathname] ?? ''}+${body}`;
    res.end(JSON.stringify({ asked, tenant: headers['x-tenant'], items: method === 'POST' ? undefined : items }));
  }
  return { reset, handle };
}

const FIELDS = {
  method: fc.constantFrom('GET', 'GET', 'PUT', 'POST', 'DELETE'),
  item: fc.constantFrom('a', 'b'),
  page: fc.constantFrom('', '?page=2', '?key=colour', '?key=size'),
  tenant: fc.constantFrom('ann', 'bob'),
  type: fc.constantFrom('application/json', 'text/csv'),
  flag: fc.constantFrom(undefined, 'dry-run', 'force'),
  amount: fc.constantFrom('5', '500', '"5"', '5.000000000000000001', '[5]', '{"0":5}', 'null'),
};
const aCall = fc.record(FIELDS);
const aClient = fc.array(aCall, { minLength: 1, maxLength: 7 });

/** Each gives a function from a client's calls to those of a changed one. */
const aChange = fc.oneof(
  fc.tuple(fc.nat(), aCall, fc.constantFrom(...Object.keys(FIELDS))).map(
    ([at, other, name]) =>
      (calls) =>
        calls.with(at % calls.length, { ...calls[at % calls.length], [name]: other[name] }),
  ),
  fc.nat().map((at) => (calls) => calls.toSpliced(at % calls.length, 1)),
  fc.tuple(fc.nat(), aCall).map(
    ([at, call]) =>
      (calls) =>
        calls.toSpliced(at % (calls.length + 1), 0, call),
  ),
  fc.tuple(fc.nat(), fc.nat()).map(
    ([from, to]) =>
      (calls) =>
        calls.toSpliced(from % calls.length, 1).toSpliced(to % calls.length, 0, calls[from % calls.length]),
  ),
);

/** Sends the calls in turn. It gives their answers, up to the first that fails. */
async function runClient(url, calls, answers = []) {
  for (const { method, item, page, tenant, type, flag, amount } of calls) {
    const headers = { 'x-tenant': tenant, 'content-type': type, 'x-request-id': crypto.randomUUID() };
    const body = method === 'PUT' || method === 'POST' ? `{"amount":${amount}}` : undefined;
    const init = { method, body, headers: { ...headers, ...(flag && { 'x-flag': flag }) } };
    answers.push(await get(`${url}/${item}${page}`, init));
  }
  return answers;
}

test('an unchanged client replays, and a changed one gets what the server would give, or a miss', async (t) => {
  const shop = newShop();
  const { url } = await serve(t, shop.handle);
  const cassette = tape(t);
  const outcomes = new Set();
  const property = fc.asyncProperty(aClient, aChange, async (calls, change) => {
    shop.reset();
    const recorded = await cassette.record(() => runClient(url, calls));
    t.deepEqual(await cassette.replay(() => runClient(url, calls)), recorded);

    shop.reset();
    const real = await runClient(url, change(calls));
    const replayed = [];
    const error = await cassette
      .replay(() => runClient(url, change(calls), replayed))
      .then(
        () => undefined,
        (thrown) => thrown,
      );
    t.is(error?.code, replayed.length < real.length ? 'ERR_CASSETTE_MISS' : undefined);
    t.deepEqual(replayed, real.slice(0, replayed.length), JSON.stringify([calls, change(calls)]));
    outcomes.add(error?.code);
  });
  await fc.assert(property, { seed: 35, numRuns: runs(200) });
  t.is(outcomes.size, 2);
});
