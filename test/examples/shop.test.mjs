// Tests as a user writes them. They replay cassettes/, and `npm run record` records those again.
import { once } from 'node:events';
import { get } from 'node:http';
import { buffer } from 'node:stream/consumers';
import test from 'ava';
import { useCassette, useStubs } from 'cassette-deck';

const API = 'http://127.0.0.1:4180';

test('finds a user', (t) =>
  useCassette('users/ann', async () => {
    const user = await (await fetch(`${API}/users/ann`)).json();
    t.deepEqual(user, { name: 'Ann', city: 'Zürich' });
  }));

test('reads a compressed report and a binary logo', (t) =>
  useCassette('downloads', async () => {
    t.deepEqual(await (await fetch(`${API}/report`)).json(), { sold: [3, 5] });
    const [logo] = await once(get(`${API}/logo.png`), 'response');
    t.is((await buffer(logo)).toString('hex'), '89504e470d0a1a0a00fffe80');
  }));

test('reads an event stream', (t) =>
  useCassette('progress', async () => {
    const events = (await (await fetch(`${API}/progress`)).text()).trim().split('\n\n');
    t.deepEqual(events, ['data: 50', 'data: 100']);
  }));

test('places an order, after one failure', (t) =>
  useCassette('orders/lamp', { matchOn: ['method', 'uri', 'body'] }, () =>
    useStubs(async (stubs) => {
      stubs.post('/orders', { status: 503 }, { times: 1 });
      const order = () =>
        fetch(`${API}/orders`, {
          method: 'POST',
          headers: { Authorization: `Bearer ${process.env.SHOP_TOKEN ?? 'dummy'}`, 'Content-Type': 'application/json' },
          body: JSON.stringify({ item: 'lamp' }),
        });
      t.is((await order()).status, 503);
      t.deepEqual(await (await order()).json(), { item: 'lamp', status: 'placed' });
    }),
  ));
