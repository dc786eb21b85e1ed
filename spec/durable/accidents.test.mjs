// Mistakes that any team makes, and batches that end early.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ApplicationContext, ApplicationEvent } from 'listener-support/application';
import { DurableEventListener, DurableEvents } from 'listener-support/durable';
import { boss, never, range, service, sorted, transactions, until } from './embedded.mjs';

const decorate = (Class, method, ...decorators) => decorators.forEach((each) => each(Class.prototype, method, {}));

function withCancelled(t) {
  const all = service(t);
  class Cancelled {
    constructor(data) {
      this.data = data;
    }
  }
  all.durable.externalize(Cancelled, all.formOf(`${all.name}.cancelled`, Cancelled));
  const publishBoth = () =>
    transactions.execute(() => [new all.Order(1), new Cancelled(2)].forEach((each) => all.context.publishEvent(each)));
  return { ...all, Cancelled, publishBoth };
}

for (const way of ['an array', 'a decorator with an array', 'two decorators']) {
  test(`one name hears two classes, given ${way}`, async (t) => {
    const { name, durable, context, Order, Cancelled, publishBoth } = withCancelled(t);
    const heard = [];
    class Audit {
      log(event) {
        heard.push(`${event.constructor.name} ${event.data}`);
      }
    }
    const lists = way === 'two decorators' ? [Order, Cancelled] : [[Order, Cancelled]];
    decorate(Audit, 'log', ...lists.map((classes) => DurableEventListener(name, classes)));
    await (way === 'an array' ? durable.addListener(name, lists[0], new Audit().log) : durable.register(new Audit()));
    await publishBoth();
    await durable.whenIdle();
    assert.deepEqual(heard.sort(), ['Cancelled 2', 'Order 1']);
    assert.deepEqual(
      context.getApplicationListeners(new Cancelled()).map(({ selector }) => selector),
      [Cancelled],
    );
  });
}

test('an override replaces the classes of its base, and stacked decorators must agree', async (t) => {
  const { name, durable, context, Order, Cancelled } = withCancelled(t);
  class Base {
    log() {}
  }
  class Narrowed extends Base {}
  class Torn extends Base {}
  decorate(Base, 'log', DurableEventListener(name, Order));
  decorate(Narrowed, 'log', DurableEventListener(name, Cancelled, { batchSize: 2 }));
  decorate(Torn, 'log', DurableEventListener(name, Order), DurableEventListener(name, Cancelled, { batchSize: 2 }));
  await assert.rejects(durable.register(new Torn()), /^TypeError: .* on Torn.log differ in their options/);
  await assert.rejects(
    durable.addListener(name, [], () => {}),
    /^TypeError: Expected at least one class/,
  );
  await assert.rejects(
    durable.addListener(name, [Order, Date], () => {}),
    /^TypeError: Neither Date/,
  );
  await durable.register(new Narrowed());
  assert.deepEqual(
    context.getApplicationListeners().map(({ selector }) => selector),
    [Cancelled],
  );
});

for (const [suffix, options] of [
  ['', {}],
  ['', { policy: 'stately' }],
  ['.dead', {}],
]) {
  test(`the program's own queue is refused and left alone: name${suffix}, ${JSON.stringify(options)}`, async (t) => {
    const { name, listen } = service(t);
    await boss.createQueue(name + suffix, options);
    const queues = () => boss.getQueues([name, `${name}.dead`]);
    const before = await queues();
    await assert.rejects(
      listen(() => {}),
      RegExp(`has a queue ${name + suffix} that no durable listener has made.* another name.$`),
    );
    assert.deepEqual(await queues(), before);
  });
}

test("the program's own pair of queues is refused, though it is linked as ours are", async (t) => {
  const { name, listen } = service(t);
  await boss.createQueue(`${name}.dead`);
  await boss.createQueue(name, { deadLetter: `${name}.dead` });
  await assert.rejects(
    listen(() => {}),
    /that no durable listener has made/,
  );
});

test('a name opens after a crash between its two queues, and when an operator has changed one', async (t) => {
  const { name, listen, publish, durable } = service(t);
  await boss.createQueue(`${name}.dead`, { retentionSeconds: 366 * 86_400 });
  (await listen(() => {})).dispose();
  await boss.updateQueue(`${name}.dead`, { retentionSeconds: 86_400 });
  const heard = [];
  await listen(({ data }) => heard.push(data));
  await publish(1);
  await durable.whenIdle();
  assert.deepEqual(heard, [1]);
});

for (const policy of ['singleton', 'short', 'stately', 'exclusive']) {
  test(`a name opens that an earlier release has used on the program's ${policy} queue`, async (t) => {
    const { name, listen, publish, durable } = service(t);
    const [heard, retentionSeconds] = [[], 366 * 86_400];
    await boss.createQueue(`${name}.dead`, { retentionSeconds });
    await boss.createQueue(name, { policy, retentionSeconds, deadLetter: `${name}.dead`, expireInSeconds: 61 });
    await boss.subscribe(`${name}.order`, name);
    await publish(1, 2, 3);
    await listen(({ data }) => heard.push(data));
    await durable.whenIdle();
    assert.deepEqual(heard.sort(), [1, 2, 3]);
  });
}

test('a retired name opens by its stored events, though an operator has changed both retentions', async (t) => {
  const { name, listen, publish, durable } = service(t);
  (await listen(assert.fail, { concurrency: 0 })).dispose();
  await publish(1);
  await durable.retire(name);
  for (const queue of [name, `${name}.dead`]) await boss.updateQueue(queue, { retentionSeconds: 86_400 });
  const heard = [];
  await listen(({ data }) => heard.push(data));
  await durable.whenIdle();
  assert.deepEqual(heard, [1]);
});

test('a durable method that returns an event fails for good', async (t) => {
  const { name, durable, Order, publish } = service(t);
  class Mailer {
    async send({ data }) {
      return data === 'event' ? [new ApplicationEvent(this)] : data;
    }
  }
  decorate(Mailer, 'send', DurableEventListener(name, Order));
  await durable.register(new Mailer());
  await publish('other', 'event');
  await durable.whenIdle();
  const failed = await durable.getFailed(name);
  assert.deepEqual(
    failed.map(({ data }) => data),
    ['event'],
  );
  assert.match(failed[0].error, /Mailer.send has returned an event, which nobody publishes/);
});

test('an older pg-boss is refused with the remedy', () => {
  const options = { boss: { work() {} }, transactions, source: '/shop' };
  assert.throws(() => new DurableEvents(new ApplicationContext(), options), /needs pg-boss 12.40 .* npm install/);
});

test('a call that hangs fails no event behind it, even without retries', async (t) => {
  const { name, listen, publish, durable } = service(t);
  const heard = [];
  await listen(({ data }) => heard.push(data) === 1 && never(), { batchSize: 50, timeout: 1, retryLimit: 0 });
  await publish(...range(50));
  await durable.whenIdle();
  assert.deepEqual([sorted(heard), (await durable.getFailed(name)).map(({ data }) => data)], [range(50), [heard[0]]]);
});

test('close ends with the running call, and the events behind it keep their attempts and their ids', async (t) => {
  const { name, Order, listen, publish, durable, durableOn, stats } = service(t);
  const options = { batchSize: 5, retryLimit: 2, retryDelay: 0 };
  const attempts = {};
  const note = ({ id, attempt }) => (attempts[id] ??= []).push(attempt);
  let release;
  const failOnce = (_, delivery) =>
    note(delivery) === 1 ? assert.fail() : new Promise((resolve) => (release = resolve));
  await listen(failOnce, options);
  await publish(...range(5));
  await until(() => release);
  const closed = durable.close();
  await until(async () => (await stats()).waiting === 4);
  release();
  await closed;

  const context = new ApplicationContext({ asyncExceptionHandler() {} });
  t.after(() => context.close());
  const next = durableOn(context);
  await next.addListener(name, Order, (_, delivery) => assert.fail(note(delivery)), options);
  await next.whenIdle();
  assert.deepEqual(Object.values(attempts).map(String).sort(), ['1,2', ...Array(4).fill('1,2,3')]);
  await next.resubmit(name);
  await next.whenIdle();
  assert.deepEqual(Object.values(attempts).map(String).sort(), ['1,2', ...Array(4).fill('1,2,3,1,2,3')]);
});
