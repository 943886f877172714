import * as pathModule from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import {
  CassetteError,
  PASS_THROUGH,
  QueueEmptyError,
  QueueNotEmptyError,
  simulate,
  SimulateError,
} from 'cassette-deck';

class Shop {
  rate = 2;
  price(amount) {
    return amount * this.rate;
  }

  async stock(item) {
    return `real ${item}`;
  }
}

test('a list is a queue: a value, a function with this and the arguments, an error, and the original', (t) => {
  const shop = new Shop();
  const error = new Error('closed');
  const result = simulate(
    shop,
    'price',
    [
      7,
      function (amount) {
        return amount + this.rate;
      },
      error,
      PASS_THROUGH,
    ],
    (spy) => {
      t.deepEqual([shop.price(1), shop.price(2)], [7, 4]);
      t.throws(() => shop.price(3), { is: error });
      t.is(shop.price(4), 8);
      t.deepEqual(spy.calls, [
        { args: [1], result: 7 },
        { args: [2], result: 4 },
        { args: [3], error },
        { args: [4], result: 8 },
      ]);
      return 'done';
    },
  );
  t.deepEqual([result, Object.keys(shop), shop.price(5)], ['done', ['rate'], 10]);
});

test('anything else answers every call, after whatever is enqueued', (t) => {
  const shop = new Shop();
  simulate(shop, 'price', 1, (spy) => {
    spy.enqueue(2, undefined);
    t.deepEqual([shop.price(), shop.price(), shop.price(), shop.price()], [2, undefined, 1, 1]);
  });
});

test('an async method resolves and rejects', async (t) => {
  const shop = new Shop();
  const error = new Error('offline');
  await simulate(shop, 'stock', ['fake', error, PASS_THROUGH], async (spy) => {
    t.is(await shop.stock('a').then((value) => value), 'fake');
    await t.throwsAsync(shop.stock('b'), { is: error });
    t.is(await shop.stock('c'), 'real c');
    t.deepEqual(
      spy.calls.map(({ result, error: thrown }) => result ?? thrown),
      ['fake', error, 'real c'],
    );
  });
  await simulate(shop, 'price', error, { async: true }, () => t.throwsAsync(shop.price(), { is: error }));
});

test('a fourth call on a queue of three shows its arguments', async (t) => {
  const shop = new Shop();
  const error = await t.throwsAsync(
    simulate(shop, 'stock', ['a', 'b', 'c'], async () => {
      for (const page of [1, 2, 3, 4]) await shop.stock('lamp', { page });
    }),
    { instanceOf: QueueEmptyError, message: /call 4:\n {2}stock\('lamp', \{ page: 4 \}\)/ },
  );
  t.true(error instanceof SimulateError && error instanceof CassetteError);
});

test('entries left over are an error with their count, unless the callback threw', (t) => {
  const shop = new Shop();
  t.is(
    t.throws(() => simulate(shop, 'price', [1, 2, 3], () => shop.price()), {
      instanceOf: QueueNotEmptyError,
      message: /^2 replies were left/,
    }).count,
    2,
  );
  t.throws(() => simulate(shop, 'price', [1], () => JSON.parse('{')), { instanceOf: SyntaxError });
  t.is(shop.price(1), 2);
});

test('whenEmpty and whenLeftOver replace those errors', (t) => {
  const shop = new Shop();
  const error = new Error('mine');
  t.throws(() => simulate(shop, 'price', [], { whenEmpty: error }, () => shop.price()), { is: error });
  t.throws(() => simulate(shop, 'price', [], { whenEmpty: RangeError }, () => shop.price()), {
    instanceOf: RangeError,
  });
  t.is(
    simulate(shop, 'price', [], { whenEmpty: PASS_THROUGH }, () => shop.price(2)),
    4,
  );
  t.throws(() => simulate(shop, 'price', [1], { whenLeftOver: error }, () => {}), { is: error });
  simulate(shop, 'price', [1, 2], { whenLeftOver: (left) => t.deepEqual(left, [2]) }, () => shop.price());
});

test("concurrent simulations of a prototype's method each get their own calls, and it is restored", async (t) => {
  class Local extends Shop {
    price() {
      return 'real';
    }
  }
  const original = Object.getOwnPropertyDescriptor(Local.prototype, 'price');
  const after = (delay) => sleep(delay).then(() => new Local().price());
  const results = await Promise.all([
    simulate(Local.prototype, 'price', 'first', () => after(5)),
    simulate(Local.prototype, 'price', 'second', () => after(20)),
    after(10),
  ]);
  t.deepEqual(results, ['first', 'second', 'real']);
  t.deepEqual(Object.getOwnPropertyDescriptor(Local.prototype, 'price'), original);
});

test('PASS_THROUGH in a nested simulation goes to the one around it', (t) => {
  const shop = new Shop();
  t.is(
    simulate(shop, 'price', 'outer', () => simulate(shop, 'price', PASS_THROUGH, () => shop.price())),
    'outer',
  );
});

test('the spy asserts on its calls', (t) => {
  const shop = new Shop();
  simulate(shop, 'price', 0, (spy) => {
    t.throws(() => spy.assertCalled(), { code: 'ERR_SIMULATE_ASSERTION' });
    shop.price({ n: 1 });
    spy.assertCalled();
    spy.assertCalledOnce();
    shop.price(2);
    spy.assertCalledWith({ n: 1 });
    t.throws(() => spy.assertCalledOnce(), { message: /it had 2 calls/ });
    t.throws(() => spy.assertCalledWith('2'), { message: /as price\('2'\)[^]*price\(2\)/ });
  });
});

test('a missing method, a frozen object and an ES module export are refused, with what to do', (t) => {
  const refusal = (object, method) =>
    t.throws(() => simulate(object, method, 1, () => t.fail()), { instanceOf: SimulateError }).message;
  t.regex(refusal(new Shop(), 'prize'), /Did you mean "price"/);
  t.regex(refusal(new Shop(), 'rate'), /not a function/);
  t.regex(refusal(Object.freeze({ run() {} }), 'run'), /read-only/);
  t.regex(refusal(pathModule, 'join'), /ES module's exports are read-only. Export an object/);
});
