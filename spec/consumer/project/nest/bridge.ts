// What clsTransactions promises, for one adapter.
import assert from 'node:assert/strict';
import { test, type TestContext } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClsPluginTransactional, Propagation, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { Injectable, Scope, type Provider } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ApplicationContext, EventListener } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { clsTransactions, ListenerSupportModule, type DurableModuleOptions } from 'listener-support/nest';
import { addTransactionalListener, TransactionalEventListener } from 'listener-support/transaction';
import { ClsModule, ClsService } from 'nestjs-cls';
import { PgBoss } from 'pg-boss';

interface Subject<Tx> {
  adapter: ConstructorParameters<typeof ClsPluginTransactional>[0]['adapter'];
  run(tx: Tx, sql: string): Promise<object[]>;
  db?: DurableModuleOptions<Tx>['db'];
  hasSavepoints: boolean;
  serializable: object;
}

export function testBridge<Tx>(title: string, connect: (t: TestContext) => Promise<Subject<Tx>>): void {
  async function start(t: TestContext, providers: Provider[] = []) {
    const subject = await connect(t);
    const { adapter, db } = subject;
    const events = ListenerSupportModule.forRootAsync({
      inject: [TransactionHost],
      useFactory: async (host: { tx: Tx; isTransactionActive(): boolean }) => ({
        transactions: clsTransactions(host),
        durable: { boss: await new PgBoss(process.env.DATABASE_URL!).start(), source: '/test', db },
      }),
    });
    const cls = ClsModule.forRoot({ global: true, plugins: [new ClsPluginTransactional({ adapter })] });
    const app = await (await Test.createTestingModule({ imports: [events, cls], providers }).compile()).init();
    t.after(() => app.close());
    const [host, context, durable] = [app.get(TransactionHost), app.get(ApplicationContext), app.get(DurableEvents)];
    const run = (sql: string) => subject.run(host.tx as Tx, sql);
    await run('drop table if exists bridged');
    await run('create table bridged (name text)');
    const [committed, stored]: string[][] = [[], []];
    durable.externalize(String, { type: 'text', encode: String, decode: String });
    await durable.addListener('bridged', String, (name) => stored.push(name));
    addTransactionalListener(context, String, (name) => run('select 1 as one').then(() => committed.push(name)));
    return {
      ...{ ...subject, app, host, context, run, runOn: subject.run },
      async write(name: string) {
        await run(`insert into bridged values ('${name}')`);
        context.publishEvent(name);
      },
      /** The rows, the after-commit calls and the durable calls must all be these. */
      async expect(names: string[]) {
        await context.whenIdle();
        await durable.whenIdle();
        const rows = (await run('select name from bridged')).map((row) => Object.values(row)[0]);
        assert.deepEqual([rows.sort(), committed.sort(), stored.sort()], [names, names, names]);
      },
    };
  }
  const fail = (): never => assert.fail('refused');

  test(`${title}: a transactional listener writes once, though its @Transactional() goes on after its timeout`, async (t) => {
    const { app, host, context, write, expect } = await start(t);
    const durable = app.get(DurableEvents);
    durable.externalize(Number, { type: 'number', encode: Number, decode: Number });
    let goOn!: () => void;
    const retried = new Promise<void>((resolve) => (goOn = resolve));
    const late: Promise<unknown>[] = [];
    class Bookings {
      @Transactional() async book(attempt: number) {
        await write(`attempt ${attempt}`);
        if (attempt > 1) return (goOn(), Promise.allSettled(late));
        late.push(
          retried.then(() => write('late')),
          retried.then(() => host.withTransaction(Propagation.Supports, () => write('late, if supported'))),
          retried.then(() => host.withTransaction(() => write('late, in a new transaction'))),
        );
        return Promise.allSettled(late);
      }
    }
    const options = { transactional: true, timeout: 2, retryDelay: 0 };
    await durable.addListener('booked', Number, (_, { attempt }) => new Bookings().book(attempt), options);
    await context.publishEventAsync(1);
    await durable.whenIdle();
    for (const each of late) await assert.rejects(each);
    await expect(['attempt 2']);
  });

  for (const how of ['in a savepoint', 'while it is writing']) {
    test(`${title}: a transactional listener that times out ${how} leaves nothing`, async (t) => {
      const all = await start(t);
      const { app, host, context, write, expect, hasSavepoints } = all;
      const durable = app.get(DurableEvents);
      durable.externalize(Boolean, { type: 'flag', encode: Boolean, decode: Boolean });
      const listener = async (_: unknown, { attempt }: { attempt: number }) => {
        await write(`attempt ${attempt}`);
        if (attempt === 3) return;
        if (hasSavepoints && how === 'in a savepoint')
          await host.withTransaction(Propagation.Nested, () => new Promise(() => {}));
        for (const { tx } = host; ;) await all.runOn(tx as Tx, "insert into bridged values ('busy')");
      };
      await durable.addListener('timed', Boolean, listener, { transactional: true, timeout: 1, retryDelay: 0 });
      await context.publishEventAsync(true);
      await expect(['attempt 3']);
    });
  }

  test(`${title}: listeners and stored events follow the rows, under every propagation`, async (t) => {
    const { host, write, expect, hasSavepoints } = await start(t);
    const failing = (propagation: Propagation, name: string) =>
      assert.rejects(
        host.withTransaction(propagation, () => write(name).then(fail)),
        /refused/,
      );
    await host.withTransaction(async () => {
      await write('a committed');
      await failing(Propagation.Required, 'b joined, its failure swallowed');
      await failing(Propagation.RequiresNew, 'new and failed');
      await failing(Propagation.Nested, 'nested and failed');
      await host.withTransaction(Propagation.Nested, () => write('c nested'));
    });
    const rollsBack = async () => {
      for (const each of [Propagation.Required, Propagation.Mandatory, Propagation.Supports])
        await host.withTransaction(each, () => write(each));
      await host.withTransaction(Propagation.RequiresNew, () => write('d new'));
      await host.withTransaction(Propagation.NotSupported, () => write('e without'));
      await host.withTransaction(Propagation.Nested, () => write('f nested, if that is a transaction of its own'));
      await assert.rejects(async () => host.withTransaction(Propagation.Never, fail), /Never/i);
      fail();
    };
    await assert.rejects(host.withTransaction(rollsBack), /refused/);
    await assert.rejects(async () => host.withTransaction(Propagation.Mandatory, fail), /Mandatory/i);
    const all = ['a committed', 'b joined, its failure swallowed', 'c nested', 'd new', 'e without'];
    await expect(hasSavepoints ? all : [...all, 'f nested, if that is a transaction of its own']);
  });

  test(`${title}: late work and later listeners get a transaction of their own, and keep the CLS store`, async (t) => {
    const { app, host, context, write, run, expect, serializable } = await start(t);
    const cls = app.get(ClsService);
    const seen: unknown[] = [];
    const own = (name: string) => (
      seen.push([cls.get('user'), host.isTransactionActive()]),
      host.withTransaction(() => write(name))
    );
    addTransactionalListener(context, Number, () => own('after commit'));
    context.addApplicationListener(Number, () => own('async'), { async: true });
    addTransactionalListener(context, Number, () => write('before commit'), { phase: 'BEFORE_COMMIT' });
    let late!: Promise<unknown>;
    let end!: () => void;
    const ended = new Promise<void>((resolve) => (end = resolve));
    await cls.runWith({ user: 'ada' } as never, () =>
      host.withTransaction(serializable as never, async () => {
        assert.deepEqual(await run('show transaction_isolation'), [{ transaction_isolation: 'serializable' }]);
        context.publishEvent(1);
        await host.withTransaction(async () => {
          late = ended.then(async () => {
            await assert.rejects(
              host.withTransaction(() => write('late and failed').then(fail)),
              /refused/,
            );
            await host.withTransaction(Propagation.Supports, () => write('late'));
          });
        });
      }),
    );
    end();
    await late;
    await expect(['after commit', 'async', 'before commit', 'late']);
    assert.deepEqual(seen, Array(2).fill(['ada', false]));
  });

  test(`${title}: a transaction waits for a listener that joins it, even one that must first be made`, async (t) => {
    @Injectable({ scope: Scope.REQUEST })
    class Audit {
      @EventListener(Number) @Transactional() async hear(n: number) {
        await all.write(`${n} begins`);
        await sleep(30);
        await all.write(`${n} ends`);
      }
    }
    const all = await start(t, [Audit]);
    await all.host.withTransaction(async () => all.context.publishEvent(1));
    await assert.rejects(
      all.host.withTransaction(async () => (all.context.publishEvent(2), fail())),
      /refused/,
    );
    await all.expect(['1 begins', '1 ends']);
  });

  test(`${title}: a replaced CLS store has transactions of its own, and another host's suspends only its own`, async (t) => {
    const { app, host, write, expect } = await start(t);
    const options = {
      connectionName: 'other',
      getFallbackInstance: () => 'none',
      wrapWithTransaction: (_: unknown, action: () => unknown, set: (tx: string) => void) => (set('tx'), action()),
    };
    const other = new TransactionHost(options as never);
    clsTransactions(other);
    await host.withTransaction(async () => {
      await write('kept');
      await assert.rejects(
        app.get(ClsService).runWith({} as never, () => host.withTransaction(() => write('replaced').then(fail))),
        /refused/,
      );
    });
    const rollsBack = async () => {
      await other.withTransaction(Propagation.Supports, () => write('supports'));
      await other.withTransaction(() => other.withoutTransaction(() => write('suspended')));
      fail();
    };
    await assert.rejects(host.withTransaction(rollsBack), /refused/);
    await expect(['kept']);
  });

  test(`${title}: without the bridge, start-up warns`, async (t) => {
    class Stock {
      @TransactionalEventListener(String) reserve() {}
    }
    const warnings: string[] = [];
    const cls = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter: (await connect(t)).adapter })] });
    const app = await Test.createTestingModule({ imports: [ListenerSupportModule.forRoot(), cls], providers: [Stock] })
      .setLogger({ log() {}, error() {}, warn: (text: string) => warnings.push(text) })
      .compile();
    await (await app.init()).close();
    assert.match(warnings.join(), /transactions: clsTransactions\(host\)/);
  });
}
