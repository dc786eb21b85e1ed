import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { format } from 'node:util';
import { ApplicationContext, DeadEvent, EventListener } from 'listener-support/application';
import { DurableEventListener, NonRetryableError } from 'listener-support/durable';
import { TransactionTemplate } from 'listener-support/transaction';
import { boss, never, range, service, sorted, transactions, until } from './embedded.mjs';

const decorate = (Class, method, decorator) =>
  decorator(Class.prototype, method, Object.getOwnPropertyDescriptor(Class.prototype, method));

test('an event is delivered if and only if its transaction commits, be there few or many', async (t) => {
  const { listen, publish, context, durable, Order } = service(t);
  const heard = [];
  await listen(({ data }) => heard.push(data), { batchSize: 500 });
  const doomed = (options) =>
    assert.rejects(transactions.execute(() => publish(...range(20).map(() => -1)).then(assert.fail), options));
  await doomed();
  await publish(0);
  await transactions.execute(async () => {
    await publish(...range(1200).slice(1));
    await doomed({ propagation: 'NESTED' });
    await transactions.execute(() => publish(1200), { propagation: 'NESTED' });
  });
  const other = new TransactionTemplate((work) => work('tx'));
  await assert.rejects(
    other.execute(() => context.publishEvent(new Order(-1))),
    /transaction of another template/,
  );
  await durable.whenIdle();
  assert.deepEqual(sorted(heard), range(1201));
});

test('each event of a batch is heard alone, and has an outcome of its own', async (t) => {
  const { listen, publish, durable, name } = service(t);
  const calls = [];
  let running = 0;
  const listener = async ({ data }, { attempt, source }) => {
    calls.push(`${data} ${attempt} ${source} ${++running}`);
    await sleep(1);
    running--;
    if (data === 'flaky' && attempt === 1) throw new Error('busy');
    if (data === 'hopeless') throw new NonRetryableError('no such address');
  };
  await listen(listener, { batchSize: 10, retryDelay: 0 });
  await publish('good', 'flaky', 'hopeless');
  await durable.whenIdle();
  assert.deepEqual(calls.sort(), ['flaky 1 /shop 1', 'flaky 2 /shop 1', 'good 1 /shop 1', 'hopeless 1 /shop 1']);
  assert.deepEqual(
    (await durable.getFailed(name)).map(({ error }) => error),
    ['no such address'],
  );
});

test('a NonRetryableError of decode allows no retry', async (t) => {
  const { durable, context, name, failures } = service(t);
  class Odd {}
  const decode = () => Promise.reject(new NonRetryableError('unreadable'));
  durable.externalize(Odd, { type: name, encode: () => 1, decode });
  await durable.addListener(name, Odd, assert.fail, { retryDelay: 0 });
  await transactions.execute(() => context.publishEvent(new Odd()));
  await durable.whenIdle();
  assert.deepEqual([failures.length, (await durable.getFailed(name)).length], [1, 1]);
});

test('a signal that is first read after its call has been given up has the reason of that time', async (t) => {
  const { listen, publish, durable } = service(t);
  const deliveries = {};
  const listener = ({ data }, delivery) => ((deliveries[data] = delivery), data === 'stuck' && never());
  await listen(listener, { timeout: 1, retryLimit: 0 });
  await publish('stuck');
  await publish('quick');
  await durable.whenIdle();
  const { stuck, quick } = deliveries;
  assert.deepEqual([stuck.signal.reason.name, quick.signal.reason.name], ['TimeoutError', 'AbortError']);
  assert.deepEqual(Object.keys(quick), ['id', 'source', 'attempt', 'signal']);
  assert.equal({ ...quick }.signal, quick.signal);
});

test('losing the job aborts the signal of a running call, whether it is read before or after', async (t) => {
  const { name, listen, publish } = service(t);
  const deliveries = [];
  await listen((_, delivery) => never(deliveries.push(delivery)), { concurrency: 2 });
  await publish(1, 2);
  await until(() => deliveries.length === 2);
  const [late, { signal }] = deliveries;
  assert.equal(signal.aborted, false);
  // The heartbeat of the earlier call, which finds the job gone, comes first.
  for (const { id } of deliveries) await boss.cancel(name, id);
  await once(signal, 'abort');
  for (const { reason } of [signal, late.signal]) assert.match(reason.message, /no longer active/);
});

test('a call that never settles times out, is retried, and stops no later event', async (t) => {
  const { listen, publish, durable, name, failures } = service(t);
  const [signals, heard] = [[], []];
  await listen(({ data }, { signal }) => (data === 'stuck' ? never(signals.push(signal)) : heard.push(data)), {
    timeout: 1,
    retryLimit: 1,
    retryDelay: 0,
  });
  await publish('stuck');
  await publish('later');
  await durable.whenIdle();
  assert.deepEqual([heard, signals.map(({ reason }) => reason.name)], [['later'], ['TimeoutError', 'TimeoutError']]);
  assert.deepEqual(
    failures.map((error) => error.name),
    ['TimeoutError', 'TimeoutError'],
  );
  assert.match((await durable.getFailed(name))[0].error, /timeout of 1 s/);
  await durable.close();
});

test('a timeout within a batch keeps what has succeeded, and a late end starts nothing', async (t) => {
  const { listen, publish, durable } = service(t);
  const calls = [];
  let release;
  const listener = (_, { attempt }) => calls.push(attempt) === 2 && new Promise((resolve) => (release = resolve));
  await listen(listener, { timeout: 1, batchSize: 3, retryDelay: 0 });
  await publish(1, 2, 3);
  await durable.whenIdle();
  release();
  await durable.whenIdle();
  assert.deepEqual(calls.toSorted(), [1, 1, 1, 2]);
});

test('a burst fills every slot and no more, and afterwards one worker is left', async (t) => {
  const { listen, publish, durable, name } = service(t);
  let [running, most, open] = [0, 0];
  const opened = new Promise((resolve) => (open = resolve));
  await listen(() => ((most = Math.max(most, ++running)), opened.then(() => running--)), { concurrency: 20 });
  const workers = () => boss.getWipData().filter((worker) => worker.name === name).length;
  assert.equal(workers(), 1);
  await publish(...range(60));
  await until(() => running === 20);
  open();
  await durable.whenIdle();
  await until(() => workers() === 1);
  assert.equal(most, 20);
});

for (const closing of ['durable', 'context']) {
  test(`closing the ${closing} gives a long call up at its timeout, and leaves the event for a retry`, async (t) => {
    const all = service(t);
    let signal;
    await all.listen((_, delivery) => never((signal = delivery.signal)));
    await all.publish(1);
    await until(() => signal);
    const message = new RegExp(`after 20 ms.*: ${all.name} on Order \\(event [\\w-]{36}, attempt 1\\)\\.$`);
    await assert.rejects(all[closing].close({ timeout: 20 }), { name: 'TimeoutError', message });
    const { waiting, running, failed } = await all.stats();
    assert.deepEqual([signal.aborted, waiting, running, failed], [true, 1, 0, 0]);
  });
}

test('a context that gives up on both kinds of listener has one TimeoutError, which names both', async (t) => {
  const { listen, publish, context, Order, name, durable } = service(t);
  let called;
  await listen(() => never((called = true)), { retryLimit: 0 });
  context.addApplicationListener(Order, never, { name: 'plain', async: true });
  await publish(1);
  await until(() => called);
  await assert.rejects(context.close({ timeout: 20 }), {
    name: 'TimeoutError',
    message: RegExp(`(?=.*plain on Order).*${name} on`),
  });
  assert.match((await durable.getFailed(name))[0].error, /still running 20 ms after close/);
});

test('whenIdle waits for an open transaction and for what listeners publish, but not for a retry', async (t) => {
  const { listen, durable, context, Order, name, stats } = service(t);
  class Next {}
  durable.externalize(Next, { type: name, encode: () => 1, decode: () => new Next() });
  let heard = 0;
  await durable.addListener(`${name}-next`, Next, () => sleep(20).then(() => heard++));
  await listen(
    () =>
      sleep(50)
        .then(() => transactions.execute(() => context.publishEvent(new Next())))
        .then(() => assert.fail()),
    {
      retryDelay: 3600,
      notify: false,
    },
  );
  let isOpen;
  const committed = transactions.execute(() => (context.publishEvent(new Order(1)), sleep(100, (isOpen = true))));
  await until(() => isOpen);
  await durable.whenIdle();
  const { waiting, retrying, oldestWaitingSeconds } = await stats();
  assert.deepEqual([heard, waiting, retrying, oldestWaitingSeconds > 0], [1, 1, 1, true]);
  await committed;
});

test("the options reach the name's queue, and a later add resets them", async (t) => {
  const { listen, name } = service(t);
  const listener = () => {};
  const settings = async () => {
    const { heartbeatSeconds, retryDelayMax, notify } = await boss.getQueue(name);
    return [heartbeatSeconds, retryDelayMax, notify];
  };
  await listen(listener, { heartbeat: 60, maxRetryDelay: 30, notify: false });
  assert.deepEqual(await settings(), [60, 30, false]);
  await listen(listener);
  assert.deepEqual(await settings(), [10, 3600, true]);
  const wrong = [{ batchSize: 1001 }, { timeout: 0.5 }, { heartbeat: 9 }, { maxRetryDelay: -1 }, { notify: 'no' }];
  for (const options of wrong)
    await assert.rejects(listen(listener, options), RegExp(`TypeError: Expected ${Object.keys(options)}`));
});

test('register adds all the marked methods of an object, once, or none', async (t) => {
  const { durable, context, Order, name, publish } = service(t);
  const heard = [];
  class Mailer {
    send({ data }, { attempt }) {
      heard.push(`${this.constructor.name} ${data} ${attempt}`);
    }
    audit() {
      heard.push('audit');
    }
    plain() {
      heard.push('plain');
    }
  }
  class Broken extends Mailer {
    other() {}
  }
  decorate(Mailer, 'send', DurableEventListener(name, Order));
  decorate(Mailer, 'audit', DurableEventListener(`${name}-audit`, Order, { concurrency: 2 }));
  decorate(Mailer, 'plain', EventListener(Order));
  decorate(Broken, 'other', DurableEventListener('other', Date));
  await assert.rejects(durable.register(new Broken()), /Neither Date nor a subclass/);
  await assert.rejects(durable.register({}), /with a @DurableEventListener method/);
  assert.equal(await boss.getQueue(name), null);

  const mailer = new Mailer();
  const [subscription, again] = await Promise.all([durable.register(mailer), durable.register(mailer)]);
  context.register(mailer);
  await publish(1);
  await durable.whenIdle();
  assert.deepEqual([again === subscription, heard.sort()], [true, ['Mailer 1 1', 'audit', 'plain']]);
  const names = (event) => context.getApplicationListeners(event).map((each) => each.name);
  assert.deepEqual([names(new Order()), names('other')], [['Mailer.plain', name, `${name}-audit`], []]);
  subscription.dispose();
  assert.deepEqual(names(), ['Mailer.plain']);
});

test('an interceptor runs around a durable call, and not around the storing, which keeps an event from being dead', async (t) => {
  const { listen, publish, context, durable, name, Order } = service(t);
  const [calls, listener] = [[], (event, delivery) => calls.push(delivery)];
  context.addInterceptor((call, proceed) => (calls.push(call), proceed()));
  context.addApplicationListener(DeadEvent, assert.fail);
  await listen(listener);
  await publish(1);
  await durable.whenIdle();
  assert.deepEqual(calls, [
    { name, listener, event: new Order(1), async: true, phase: undefined, delivery: calls[1] },
    calls[1],
  ]);
});

test('a printed report names the listener, the class, the id and the attempt, and no field', async (t) => {
  const print = t.mock.method(console, 'error', () => {});
  const { listen, publish, durable, name } = service(t, { asyncExceptionHandler: undefined });
  await listen(() => Promise.reject('boom'), { retryLimit: 0 });
  await publish('secret');
  await durable.whenIdle();
  const [{ id }] = await durable.getFailed(name);
  assert.deepEqual(
    print.mock.calls.map((call) => format(...call.arguments)),
    [`boom\nlistener-support: this is the failure of the listener ${name} on Order (event ${id}, attempt 1).`],
  );
});

test('one publish has one id, whichever stores it reaches', async (t) => {
  const { durable, durableOn, context, name, Order } = service(t, { queueNested: true });
  await durable.close();
  const child = new ApplicationContext({ parent: context });
  const [successor] = [durableOn(context), durableOn(child)];
  const ids = [];
  await successor.addListener(name, Order, (_, { id }) => ids.push(id), { batchSize: 50 });
  context.addApplicationListener(Number, () => child.publishEvent(new Order('queued')));
  const event = new Order(1);
  await transactions.execute(() => child.publishEventAsync(event));
  await transactions.execute(() => [1, ...range(12).map(() => event)].forEach((each) => child.publishEvent(each)));
  await successor.whenIdle();
  assert.deepEqual([ids.length, new Set(ids).size], [14, 14]);
});

test('a listener that would miss or split events is refused', async (t) => {
  const { durable, listen, publish, name, formOf } = service(t);
  class Base {}
  class Sub extends Base {}
  durable.externalize(Sub, formOf(`${name}.sub`, Sub));
  await assert.rejects(durable.addListener(`${name}-base`, Base, assert.fail), /^TypeError: .*Externalize Base too/);
  const heard = [];
  const first = ({ data }) => heard.push(data);
  await Promise.all([listen(first), listen(first)]);
  await assert.rejects(listen(assert.fail), /^TypeError: .*already has a listener in this process/);
  await publish(1, 2, 3);
  await durable.whenIdle();
  assert.deepEqual(sorted(heard), [1, 2, 3]);
});

test('without db, a transaction that has no query fails with the remedy', async (t) => {
  const { DurableEvents } = await import('listener-support/durable');
  const context = new ApplicationContext();
  const template = new TransactionTemplate((work) => work({}));
  const durable = new DurableEvents(context, { boss, transactions: template, source: '/shop' });
  t.after(() => context.close());
  durable.externalize(Number, { type: 'number', encode: Number, decode: Number });
  await assert.rejects(
    template.execute(() => context.publishEvent(1)),
    /TypeError.*the option db, such as pg-boss's fromKnex/,
  );
});

test('a batch of short calls that never wait still lets timers run, and hands back what its timeout leaves', async (t) => {
  const { listen, publish, durable, name } = service(t);
  const signals = [];
  const block = (_, { signal }) => (
    signals.push(signal),
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
  );
  await listen(block, { batchSize: 100, timeout: 1, retryLimit: 0 });
  await publish(...range(100));
  await durable.whenIdle();
  assert.deepEqual([signals.length, await durable.getFailed(name)], [100, []]);
  // The signals of one batch share their reason.
  assert.ok(new Set(signals.map(({ reason }) => reason)).size > 1);
});

test('an event that hangs fails alone, also at its retry', async (t) => {
  const { listen, publish, durable, name } = service(t);
  let stuck;
  await listen(({ data }) => (stuck ??= data) === data && never(), {
    batchSize: 20,
    timeout: 1,
    retryLimit: 1,
    retryDelay: 0,
  });
  await publish(...range(20));
  await durable.whenIdle();
  assert.deepEqual(
    (await durable.getFailed(name)).map(({ data }) => data),
    [stuck],
  );
});

test('an asyncExceptionHandler that hangs fails no other event of the batch', async (t) => {
  const { listen, publish, durable, name } = service(t, { asyncExceptionHandler: never });
  let calls = 0;
  await listen(() => assert.ok(calls++ > 0), { batchSize: 5, timeout: 1, retryLimit: 0 });
  await publish(...range(5));
  await durable.whenIdle();
  assert.deepEqual([calls, (await durable.getFailed(name)).length], [5, 1]);
});

for (const [when, wait] of Object.entries({
  during: () => null,
  after: () => new Promise((resolve) => setTimeout(resolve, 50)),
})) {
  test(`an event that late work publishes ${when} the end is refused, and not stored`, async (t) => {
    const { context, Order, listen, durable } = service(t);
    const heard = [];
    await listen(({ data }) => heard.push(data));
    const late = [];
    const work = (data) => async (tx) => {
      const untilEnded = async () => {
        while (transactions.current === tx) await null;
        await wait();
      };
      late.push(
        untilEnded()
          .then(() => context.publishEventAsync(new Order(data)))
          .catch(String),
      );
      if (data === 'lost') throw new Error('no');
    };
    await transactions.execute(work('kept'));
    assert.match(await late[0], /outside any transaction/);
    await assert.rejects(transactions.execute(work('lost')));
    assert.match(await late[1], /did not commit/);
    await durable.whenIdle();
    assert.deepEqual(heard, []);
  });
}

test('a publish is refused while an add that wants it waits for the one connection', async (t) => {
  const { name, Order, durable, listen, publish } = service(t);
  const heard = [];
  await listen(({ data }) => heard.push(`first ${data}`));
  const adding = durable.addListener(`${name}.late`, Order, ({ data }) => heard.push(`late ${data}`));
  await assert.rejects(publish(1), /late was still being added.*Await addListener/);
  await adding;
  await publish(2);
  await durable.whenIdle();
  assert.deepEqual(heard.sort(), ['first 2', 'late 2']);
});
