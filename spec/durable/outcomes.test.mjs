// An event is done only when its listener has run, whatever an interceptor or the listener's result is.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from 'rxjs';
import { lite, never, range, service, transactions, until } from './embedded.mjs';

const ignore = () => {};

const CARELESS = {
  'returns nothing': (_, proceed) => void proceed(),
  'is async, and does not await it': async (_, proceed) => void proceed(),
  'outlasts it without looking': (_, proceed) => (proceed(), sleep(60)),
  'only listens in': (_, proceed) => void proceed().catch(ignore),
  'stops waiting': (_, proceed) => Promise.race([proceed(), Promise.resolve()]),
};
const passOn = async (_, proceed) => await proceed();
Object.assign(CARELESS, {
  'stops waiting, within a slow one': [(_, proceed) => proceed().then(() => sleep(60)), CARELESS['stops waiting']],
  'returns nothing, around one that proceeds late': [
    CARELESS['returns nothing'],
    (_, proceed) => sleep(5).then(proceed),
  ],
  'outlasts an async one without looking': [CARELESS['outlasts it without looking'], passOn],
  'only listens in, within one that outlasts it': [
    CARELESS['outlasts it without looking'],
    CARELESS['only listens in'],
  ],
});

for (const [how, interceptor] of Object.entries(CARELESS)) {
  for (const transactional of [true, false]) {
    test(`the call's outcome counts under an interceptor that ${how}, transactional: ${transactional}`, async (t) => {
      const { name, listen, publish, durable, context } = service(t);
      await lite.exec(`create table ${name} (n int)`);
      for (const each of [interceptor].flat()) context.addInterceptor(each);
      const listener = async ({ data }) => {
        await sleep(10);
        if (data === 2) throw new Error('refused');
        await (transactions.current ?? lite).query(`insert into ${name} values (${data})`);
      };
      await listen(listener, { transactional, retryLimit: 0 });
      await publish(...range(3));
      await durable.whenIdle();
      assert.deepEqual((await lite.query(`select n from ${name} order by n`)).rows, [{ n: 0 }, { n: 1 }]);
      const failed = await durable.getFailed(name);
      assert.deepEqual(
        failed.map(({ data, error }) => [data, error]),
        [[2, 'refused']],
      );
    });
  }
}

const fail = () => Promise.reject(new Error('refused'));
const DELIBERATE = {
  'skips the call': [ignore, fail],
  'catches its error': [(_, proceed) => proceed().then(ignore).catch(ignore), fail],
  'awaits and catches it': [async (_, proceed) => (async () => await proceed())().catch(ignore), fail],
  'calls again in place of a call that hangs': [
    (_, proceed) => (proceed(), proceed()),
    (count) => count === 1 && never(),
  ],
};

for (const [how, [interceptor, listener]] of Object.entries(DELIBERATE)) {
  test(`an event is done under an interceptor that ${how}`, async (t) => {
    const { listen, publish, durable, context, stats, failures } = service(t);
    let count = 0;
    context.addInterceptor(interceptor);
    await listen(() => listener(++count));
    await publish(1);
    await durable.whenIdle();
    const { waiting, failed } = await stats();
    assert.deepEqual([waiting, failed, failures], [0, 0, []]);
  });
}

test('an interceptor cannot proceed after it has ended', async (t) => {
  const { listen, publish, durable, context } = service(t);
  let late;
  context.addInterceptor((_, proceed) => void (late = proceed));
  await listen(assert.fail);
  await publish(1);
  await durable.whenIdle();
  assert.throws(late, /called proceed\(\) for name\d+ after it had ended.* Return a promise/);
});

test("interceptors still find the further members of a listener's promise", async (t) => {
  const { listen, publish, durable, context, failures } = service(t);
  const seen = [];
  class Request extends Promise {
    #url = '/mail';
    url() {
      return this.#url;
    }
  }
  const look = (_, proceed) => {
    const request = proceed();
    seen.push([request.url(), request.method]);
    return request;
  };
  context.addInterceptor(look);
  context.addInterceptor((...args) => look(...args));
  await listen(() => Object.assign(Request.resolve(), { method: 'POST' }));
  await publish(1);
  await durable.whenIdle();
  assert.deepEqual([seen, failures], [Array(2).fill(['/mail', 'POST']), []]);
});

test('an interceptor that returns an Observable in place of proceeding fails the attempt', async (t) => {
  const { name, listen, publish, durable, context } = service(t);
  context.addInterceptor((_, proceed) => defer(proceed));
  await listen(assert.fail, { retryLimit: 0 });
  await publish(1);
  await durable.whenIdle();
  assert.match((await durable.getFailed(name))[0].error, /'s interceptor has returned an Observable/);
});

const LAZY = {
  'an Observable': [() => defer(assert.fail), /lastValueFrom/],
  'a promise of an Observable': [async () => defer(assert.fail), /lastValueFrom/],
  'a generator': [
    () =>
      (async function* () {
        yield assert.fail();
      })(),
    /plain or async function/,
  ],
};

for (const [what, [listener, remedy]] of Object.entries(LAZY)) {
  for (const setting of ['plain', 'transactional', 'intercepted']) {
    test(`${setting}: a listener that returns ${what} has failed for good, and nobody runs that`, async (t) => {
      const { name, listen, publish, durable, context } = service(t);
      if (setting === 'intercepted') context.addInterceptor(passOn);
      await listen(listener, { transactional: setting === 'transactional' });
      await publish(1);
      await durable.whenIdle();
      const [{ error }] = await durable.getFailed(name);
      assert.match(error, RegExp(`The listener ${name} has returned .*${remedy.source}`));
    });
  }
}

test('an interceptor cannot proceed after the call has run out of time', async (t) => {
  const { listen, publish, context } = service(t);
  let late;
  context.addInterceptor((_, proceed) => ((late = proceed), never()));
  await listen(assert.fail);
  await publish(1);
  await until(() => late);
  await assert.rejects(context.close({ timeout: 0 }), { name: 'TimeoutError' });
  assert.throws(late, { name: 'TimeoutError' });
});

test('a transactional listener gets its tx, and no other listener does', async (t) => {
  const { name, Order, listen, publish, durable } = service(t);
  await lite.exec(`create table ${name} (n int)`);
  const seen = [];
  const write = async ({ data }, { tx }) => {
    await tx.query(`insert into ${name} values (${data})`);
    if (data === 2) throw new Error('refused');
  };
  await listen(write, { transactional: true, retryLimit: 0 });
  await durable.addListener(`${name}-plain`, Order, (_, delivery) => seen.push('tx' in delivery));
  await publish(1, 2);
  await durable.whenIdle();
  assert.deepEqual([(await lite.query(`select n from ${name}`)).rows, seen], [[{ n: 1 }], [false, false]]);
});
