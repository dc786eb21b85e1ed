// What clsTransactions promises, for one adapter.
import assert from 'node:assert/strict';
import { test, type TestContext } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { ClsPluginTransactional, Propagation, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { Injectable, Scope, type Provider } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { ApplicationContext, EventListener } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { clsTransactions, ListenerSupportModule } from 'listener-support/nest';
import {
  addTransactionalListener,
  TransactionalEventListener,
  TransactionTemplate,
} from 'listener-support/transaction';
import { ClsModule, ClsService } from 'nestjs-cls';

interface Subject<Tx> {
  adapter: ConstructorParameters<typeof ClsPluginTransactional>[0]['adapter'];
  run(tx: Tx, sql: string): Promise<object[]>;
  template: TransactionTemplate<Tx>;
  /** Templates for another instance of the same library, and for another library. */
  misfits: TransactionTemplate<unknown>[];
  serializable: object;
  /** Options of the adapter that no template takes. */
  unsupported: object[];
}

export function testBridge<Tx>(title: string, connect: (t: TestContext) => Promise<Subject<Tx>>): void {
  async function start(t: TestContext, providers: Provider[] = [], defaultTxOptions?: object) {
    const subject = await connect(t);
    const { template } = subject;
    const adapter = Object.assign(subject.adapter, { defaultTxOptions });
    const events = ListenerSupportModule.forRootAsync({
      inject: [TransactionHost],
      useFactory: (host: { tx: Tx; isTransactionActive(): boolean }) => ({
        transactions: clsTransactions(host, template),
        durable: { connection: process.env.DATABASE_URL, source: '/test' },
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
    await host.withTransaction(() => context.publishEventAsync(1));
    await durable.whenIdle();
    for (const each of late) await assert.rejects(each);
    await expect(['attempt 2']);
  });

  for (const how of ['in a savepoint', 'while it is writing']) {
    test(`${title}: a transactional listener that times out ${how} leaves nothing`, async (t) => {
      const all = await start(t);
      const { app, host, context, write, expect } = all;
      const durable = app.get(DurableEvents);
      durable.externalize(Boolean, { type: 'flag', encode: Boolean, decode: Boolean });
      const listener = async (_: unknown, { attempt }: { attempt: number }) => {
        await write(`attempt ${attempt}`);
        if (attempt === 3) return;
        if (how === 'in a savepoint') await host.withTransaction(Propagation.Nested, () => new Promise(() => {}));
        for (const { tx } = host; ;) await all.runOn(tx as Tx, "insert into bridged values ('busy')");
      };
      await durable.addListener('timed', Boolean, listener, { transactional: true, timeout: 1, retryDelay: 0 });
      await host.withTransaction(() => context.publishEventAsync(true));
      await expect(['attempt 3']);
    });
  }

  test(`${title}: listeners and stored events follow the rows, under every propagation`, async (t) => {
    const { host, context, run, write, expect } = await start(t);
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
      await host.withTransaction(Propagation.NotSupported, async () => {
        await run("insert into bridged values ('e without')");
        await host.withTransaction(async () => context.publishEvent('e without'));
      });
      await host.withTransaction(Propagation.Nested, () => write('nested'));
      await assert.rejects(async () => host.withTransaction(Propagation.Never, fail), /Never/i);
      fail();
    };
    await assert.rejects(host.withTransaction(rollsBack), /refused/);
    await assert.rejects(async () => host.withTransaction(Propagation.Mandatory, fail), /Mandatory/i);
    await expect(['a committed', 'b joined, its failure swallowed', 'c nested', 'd new', 'e without']);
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
            await host.withTransaction(Propagation.Supports, () => run('select 1 as one'));
            await host.withTransaction(() => write('late'));
          });
        });
      }),
    );
    end();
    await late;
    await expect(['after commit', 'async', 'before commit', 'late']);
    assert.deepEqual(seen, Array(2).fill(['ada', false]));
  });

  test(`${title}: a swallowed SQL error is no commit, and nothing commits alone after a rollback`, async (t) => {
    const { host, context, run, write, expect } = await start(t);
    await assert.rejects(
      host.withTransaction(async () => {
        await write('swallowed');
        await run('select 1 / 0').catch(() => {});
      }),
    );
    const insert = () => run("insert into bridged values ('late')");
    let goOn!: () => void;
    const rolledBack = new Promise<void>((resolve) => (goOn = resolve));
    addTransactionalListener(context, Number, () => host.withTransaction(() => write('undone')).then(goOn), {
      phase: 'AFTER_ROLLBACK',
    });
    const { Required, Nested, Supports, Mandatory } = Propagation;
    const branches = [
      insert,
      ...[Required, Nested, Supports, Mandatory].map((how) => () => host.withTransaction(how, insert)),
    ];
    let late!: Promise<unknown>[];
    const work = async () => {
      context.publishEvent(1);
      late = branches.map((branch) => assert.rejects(rolledBack.then(branch), /RequiresNew/));
      late.push(rolledBack.then(() => host.withTransaction(Propagation.RequiresNew, () => write('on purpose'))));
      fail();
    };
    await assert.rejects(host.withTransaction(work), /refused/);
    await Promise.all(late);
    await expect(['on purpose', 'undone']);
  });

  test(`${title}: host.tx is the template's, in execute, a savepoint and BEFORE_COMMIT`, async (t) => {
    const { host, context, template, write, expect } = await start(t);
    addTransactionalListener(context, Number, () => write('before commit'), { phase: 'BEFORE_COMMIT' });
    await template.execute(async (tx) => {
      assert.ok(host.tx === tx && host.isTransactionActive());
      await template.execute(async (inner) => assert.ok(host.tx === inner), { propagation: 'NESTED' });
      await host.withTransaction(Propagation.Nested, async () => context.publishEvent(1));
      await host.withTransaction(Propagation.Mandatory, () => write('joined'));
    });
    await assert.rejects(
      template.execute(() => host.withTransaction(() => write('failed')).then(fail)),
      /refused/,
    );
    await expect(['before commit', 'joined']);
  });

  test(`${title}: options keep their meaning, or are refused`, async (t) => {
    const { host, run, template, misfits, serializable, unsupported } = await start(t, [], {
      isolationLevel: 'repeatable read',
    });
    const level = async () => Object.values((await run('show transaction_isolation'))[0])[0];
    assert.equal(await host.withTransaction(level), 'repeatable read');
    for (const how of [Propagation.Required, Propagation.Nested]) {
      const asking = () => host.withTransaction(how, serializable as never, level);
      assert.equal(
        await host.withTransaction(serializable as never, () => host.withTransaction(how, level)),
        'serializable',
      );
      assert.equal(await host.withTransaction(serializable as never, asking), 'serializable');
      await assert.rejects(host.withTransaction(asking), /cannot join/);
    }
    const hostWith = (defaultTxOptions: object) =>
      new TransactionHost({
        connectionName: 'spare',
        defaultTxOptions,
        getFallbackInstance: () => host.tx,
        wrapWithTransaction: fail,
      } as never);
    for (const options of [...unsupported, { isolationLevel: 'Snapshot' }]) {
      const name = RegExp(Object.keys(options)[0]);
      await assert.rejects(host.withTransaction(options as never, fail), name);
      assert.throws(() => clsTransactions(hostWith(options) as never, template), name);
    }
    assert.throws(() => clsTransactions(hostWith({}), undefined as never), /clsTransactions\(host, typeOrm/);
    for (const misfit of misfits) assert.throws(() => clsTransactions(hostWith({}), misfit), /same instance/);
    assert.equal(clsTransactions(host as never, template), template);
    assert.throws(() => clsTransactions(host, new TransactionTemplate<unknown>((work) => work(0))), /already/);
  });

  test(`${title}: a transaction waits for what joins it, and rolls back if a listener is not awaited`, async (t) => {
    const slowly = async (name: unknown) => {
      await all.write(`${name} begins`);
      await sleep(30);
      await all.write(`${name} ends`);
    };
    @Injectable({ scope: Scope.REQUEST })
    class Audit {
      @EventListener(Number) @Transactional() hear(n: number) {
        return slowly(n);
      }
    }
    const all = await start(t, [Audit]);
    await all.host.withTransaction(() => all.context.publishEventAsync(1));
    await assert.rejects(
      all.host.withTransaction(async () => all.context.publishEvent(2)),
      /publishEventAsync/,
    );
    await all.host.withTransaction(async () => void all.host.withTransaction(() => slowly(3)));
    await all.expect(['1 begins', '1 ends', '3 begins', '3 ends']);
  });

  test(`${title}: a replaced CLS store stays in the transaction, and another host suspends only its own`, async (t) => {
    const { app, host, write, expect } = await start(t);
    const other = new TransactionHost({
      connectionName: 'other',
      getFallbackInstance: () => 'none',
      wrapWithTransaction: fail,
    } as never);
    clsTransactions(other, new TransactionTemplate<unknown>((work) => work('tx')));
    const rollsBack = async () => {
      await app.get(ClsService).runWith({} as never, () => host.withTransaction(() => write('replaced')));
      await other.withTransaction(Propagation.Supports, () => write('supports'));
      await other.withTransaction(() => other.withoutTransaction(() => write('suspended')));
      fail();
    };
    await assert.rejects(host.withTransaction(rollsBack), /refused/);
    await expect([]);
  });

  test(`${title}: without the bridge, start-up fails`, async (t) => {
    class Stock {
      @TransactionalEventListener(String) reserve() {}
    }
    const cls = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter: (await connect(t)).adapter })] });
    const imports = [ListenerSupportModule.forRoot(), cls];
    const app = await Test.createTestingModule({ imports, providers: [Stock] }).compile();
    await assert.rejects(app.init(), /transactions: clsTransactions\(host, /);
  });
}
