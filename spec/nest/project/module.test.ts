import assert from 'node:assert/strict';
import { test, type TestContext } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Controller,
  Global,
  Inject,
  Injectable,
  Module,
  Optional,
  Scope,
  UseGuards,
  type ModuleMetadata,
} from '@nestjs/common';
import { LazyModuleLoader, REQUEST } from '@nestjs/core';
import { Test, type TestingModule } from '@nestjs/testing';
import { ApplicationContext, Async, EventListener } from 'listener-support/application';
import { DurableEventListener, DurableEvents } from 'listener-support/durable';
import { ListenerSupportModule } from 'listener-support/nest';
import { pgTransactions, TransactionalEventListener, TransactionTemplate } from 'listener-support/transaction';
import pg from 'pg';
import { PgBoss } from 'pg-boss';

const logged: string[] = [];
const logger = { log() {}, warn: (text: string) => logged.push(text), error: (text: string) => logged.push(text) };
const builder = (metadata: ModuleMetadata) => Test.createTestingModule(metadata).setLogger(logger);

async function start(t: TestContext, metadata: ModuleMetadata) {
  const app = await (await builder({ imports: [ListenerSupportModule.forRoot()], ...metadata }).compile()).init();
  t.after(() => app.close());
  return { app, context: app.get(ApplicationContext) };
}

function gate() {
  let open!: () => void;
  return Object.assign(new Promise<void>((resolve) => (open = resolve)), { open });
}

function withDurable(t: TestContext, bosses: PgBoss[] = []) {
  return ListenerSupportModule.forRootAsync({
    async useFactory() {
      const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, allowExitOnIdle: true });
      t.after(() => pool.end());
      const boss = await new PgBoss({ connectionString: process.env.DATABASE_URL, useListenNotify: true }).start();
      bosses.push(boss);
      const configure = (durable: DurableEvents) =>
        durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
      return { transactions: pgTransactions(pool), durable: { boss, source: '/test', configure } };
    },
  });
}

test('every provider and controller that listens is registered once, however it is provided', async (t) => {
  const heard: string[] = [];
  class Listens {
    constructor(@Optional() @Inject('none') readonly name: string = new.target.name) {}
    @EventListener(String) hear() {
      heard.push(this.name);
    }
  }
  @Injectable()
  class Service extends Listens {}
  @Controller()
  class Routes extends Listens {}
  @Injectable({ scope: Scope.TRANSIENT })
  class Transient extends Listens {}
  const { context } = await start(t, {
    controllers: [Routes],
    providers: [
      ...[Service, Transient, class Silent {}],
      { provide: 'alias', useExisting: Service },
      { provide: 'same', inject: [Service, Transient], useFactory: (service) => service },
      { provide: 'value', useValue: new Listens('value') },
      { provide: 'made', useFactory: () => new Listens('made') },
      { provide: 'nothing', useValue: null },
      { provide: 'bare', useValue: Object.create(null) },
    ],
  });
  context.publishEvent('event');
  assert.deepEqual(heard.sort(), ['Routes', 'Service', 'Transient', 'made', 'value']);
});

test('one that is request-scoped, itself or through a dependency, is made anew for each call', async (t) => {
  const heard: string[] = [];
  let made = 0;
  @Injectable({ scope: Scope.REQUEST })
  class Session {
    readonly id = ++made;
    constructor(@Inject(REQUEST) readonly request: unknown) {}
  }
  @Controller()
  class Dependent {
    constructor(private readonly session: Session) {}
    @EventListener(Number) hear(n: number) {
      heard.push(`${n} ${this.session.request} ${this.session.id}`);
      if (n === 3) throw new Error('refused');
    }
  }
  @Module({ controllers: [Dependent], providers: [Session, { provide: 'alias', useExisting: Session }] })
  class Feature {}
  const { context } = await start(t, { imports: [Feature, ListenerSupportModule.forRoot()] });
  context.publishEvent(1);
  await context.whenIdle();
  await context.publishEventAsync(2);
  await assert.rejects(context.publishEventAsync(3), /refused/);
  assert.deepEqual([heard, context.getApplicationListeners()[0].name], [['1 1 1', '2 2 2', '3 3 3'], 'Dependent.hear']);
});

for (const isFirst of [true, false]) {
  test(`the hooks come in order, with the module imported ${isFirst ? 'first' : 'last'}`, async (t) => {
    const trace: string[] = [];
    @Injectable()
    class Hooks {
      constructor(
        private readonly context: ApplicationContext,
        private readonly transactions: TransactionTemplate<unknown>,
      ) {}
      async onModuleInit() {
        await this.transactions.execute(() => this.context.publishEventAsync(1));
      }
      async onApplicationBootstrap() {
        await sleep(200);
        trace.push('bootstrapped');
      }
      async beforeApplicationShutdown() {
        await this.transactions.execute(() => this.context.publishEvent('late'));
      }
      onApplicationShutdown() {
        trace.push('shut down');
      }
    }
    @Injectable()
    class Listeners {
      @EventListener(Number) plain() {
        trace.push('plain');
      }
      @DurableEventListener('hooks', Number) durable() {
        trace.push('durable');
      }
      @Async() @TransactionalEventListener(String) async slow() {
        await sleep(50);
        trace.push('drained');
      }
    }
    @Global()
    @Module({ providers: [Hooks] })
    class Early {}
    const bosses: PgBoss[] = [];
    const imports = [withDurable(t, bosses), Early];
    const app = await builder({
      imports: isFirst ? imports : imports.reverse(),
      providers: [Hooks, Listeners],
    }).compile();
    bosses[0].on('stopped', () => trace.push('boss stopped'));
    await app.init();
    assert.ok(app.get(TransactionTemplate) instanceof TransactionTemplate);
    await app.get(DurableEvents).whenIdle();
    await app.close();
    const twice = (text: string) => [text, text];
    assert.deepEqual(trace, [
      ...['plain', 'bootstrapped', 'durable', 'drained'].flatMap(twice),
      'boss stopped',
      ...twice('shut down'),
    ]);
  });
}

test('an overridden provider is used, and two applications do not hear each other', async (t) => {
  class Transport {
    send(text: string): void {
      assert.fail(text);
    }
  }
  @Injectable()
  class Mailer {
    constructor(private readonly transport: Transport) {}
    @EventListener(String) hear(text: string) {
      this.transport.send(text);
    }
  }
  @Module({ imports: [ListenerSupportModule.forRoot()], providers: [Mailer, Transport] })
  class App {}
  const sent: string[][] = [[], []];
  const apps: TestingModule[] = [];
  for (const list of sent) {
    const useValue = { send: (text: string) => list.push(text) };
    apps.push(
      await (
        await builder({ imports: [App] })
          .overrideProvider(Transport)
          .useValue(useValue)
          .compile()
      ).init(),
    );
  }
  await apps[0].close();
  t.after(() => apps[1].close());
  apps[1].get(ApplicationContext).publishEvent('second');
  assert.deepEqual(sent, [[], ['second']]);
});

test("a failure that no caller can catch goes to Nest's logger, unless there is a handler", async (t) => {
  @Injectable()
  class Mailer {
    @Async() @EventListener(String, { name: 'mail' }) send() {
      throw new Error('boom');
    }
  }
  const handled: unknown[] = [];
  logged.length = 0;
  for (const options of [{}, { asyncExceptionHandler: (error: unknown) => handled.push(`${error}`) }]) {
    const { context } = await start(t, { imports: [ListenerSupportModule.forRoot(options)], providers: [Mailer] });
    context.publishEvent('secret');
    await context.whenIdle();
  }
  assert.deepEqual([logged, handled], [['The listener mail on String failed with Error: boom'], ['Error: boom']]);
});

test('a second init registers nobody again, a transient listener has had its hooks, and a mock hears nothing', async (t) => {
  const heard: string[] = [];
  @Injectable({ scope: Scope.TRANSIENT })
  class Transient {
    state = 'new';
    onModuleInit() {
      this.state = 'ready';
    }
    @EventListener(String) hear() {
      heard.push(this.state);
    }
  }
  @Injectable({ scope: Scope.REQUEST })
  class Scoped {
    @EventListener(String) hear() {
      heard.push('scoped');
    }
  }
  @Injectable({ scope: Scope.REQUEST })
  class Mocked extends Scoped {}
  const providers = [Transient, Scoped, Mocked, { provide: 'user', inject: [Transient], useFactory: () => ({}) }];
  const module = await builder({ imports: [ListenerSupportModule.forRoot()], providers })
    .overrideProvider(Mocked)
    .useFactory({ factory: () => ({}) })
    .compile();
  const app = await (await module.init()).createNestApplication({ logger }).init();
  t.after(() => app.close());
  await app.get(ApplicationContext).publishEventAsync('event');
  assert.deepEqual(heard.sort(), ['ready', 'scoped']);
});

test('a publish before init throws, whatever the exception handler', async () => {
  @Injectable()
  class Eager {
    constructor(context: ApplicationContext) {
      context.publishEvent(new Date());
    }
  }
  const imports = [ListenerSupportModule.forRoot({ exceptionHandler() {} })];
  await assert.rejects(builder({ imports, providers: [Eager] }).compile(), /Date was published before .* onModuleInit/);
  const app = await builder({ imports }).compile();
  await assert.rejects(app.get(ApplicationContext).publishEventAsync('early'), /String was published before/);
  await app.init();
  assert.deepEqual(app.get(ApplicationContext).getApplicationListeners(), []);
  await app.close();
});

test('the listeners of a lazily loaded module and of its imports hear each event once', async (t) => {
  const heard: string[] = [];
  class Listens {
    @EventListener(Number) hear() {
      heard.push(this.constructor.name);
    }
  }
  @Injectable({ scope: Scope.REQUEST })
  class Scoped extends Listens {}
  @Injectable({ scope: Scope.TRANSIENT })
  class Transient extends Listens {}
  @Injectable()
  class Mailer extends Listens {
    @DurableEventListener('lazy', Number) send() {
      heard.push('durable');
    }
  }
  @Module({ providers: [Scoped] })
  class Shared {}
  @Module({ providers: [Transient] })
  class Inner {}
  @Module({ imports: [Shared, Inner], providers: [Mailer] })
  class Lazy {}
  const { app, context } = await start(t, { imports: [withDurable(t), Shared] });
  const load = () => app.get(LazyModuleLoader).load(() => Lazy);
  await Promise.all([load(), load()]);
  assert.ok((await load()).get(Mailer) instanceof Mailer);
  await app.get(TransactionTemplate).execute(() => context.publishEventAsync(1));
  await app.get(DurableEvents).whenIdle();
  assert.deepEqual(heard.sort(), ['Mailer', 'Scoped', 'Transient', 'durable']);
  await app.get(DurableEvents).retire('lazy');
});

test('a lazy load may span init, and rejects if a listener cannot be registered', async (t) => {
  const heard: string[] = [];
  const [begun, mayEnd] = [gate(), gate()];
  @Injectable()
  class Slow {
    constructor(@Inject('name') readonly name: string) {}
    @EventListener(String) hear() {
      heard.push(this.name);
    }
  }
  @Module({ providers: [Slow, { provide: 'name', useFactory: () => (begun.open(), mayEnd.then(() => 'built')) }] })
  class Lazy {}
  const app = await builder({ imports: [ListenerSupportModule.forRoot()] }).compile();
  t.after(() => app.close());
  const loading = app.get(LazyModuleLoader).load(() => Lazy);
  await begun;
  await app.init();
  mayEnd.open();
  await loading;
  app.get(ApplicationContext).publishEvent('event');
  assert.deepEqual(heard, ['built']);

  class Mailer {
    @DurableEventListener('mail', Date) send() {}
  }
  @Module({ providers: [Mailer] })
  class Wrong {}
  const load = () => app.get(LazyModuleLoader).load(() => Wrong);
  for (const attempt of [load, load]) await assert.rejects(attempt, /cannot register Mailer/);
});

test('running listeners end before any onModuleDestroy, and no durable call begins after it', async (t) => {
  const trace: string[] = [];
  const begun = gate();
  @Injectable()
  class Listeners {
    @Async() @EventListener(String) async inMemory() {
      trace.push(await sleep(50, 'async'));
    }
    @DurableEventListener('destroy', Number, { concurrency: 1 }) async durable() {
      begun.open();
      trace.push(await sleep(100, 'durable'));
      context.publishEvent('caused');
    }
    async onModuleDestroy() {
      trace.push('destroyed');
      await publish();
      await sleep(300);
    }
  }
  const app = await (await builder({ imports: [withDurable(t)], providers: [Listeners] }).compile()).init();
  const context = app.get(ApplicationContext);
  const publish = () => app.get(TransactionTemplate).execute(() => context.publishEvent(1));
  await publish();
  await begun;
  await app.close();
  assert.deepEqual(trace, ['durable', 'async', 'destroyed']);
});

test('a wrong set-up fails at start-up, with the class and the remedy', async (t) => {
  @Injectable()
  class Mailer {
    @DurableEventListener('mail', Date) send() {}
  }
  @Injectable()
  class Operator {
    constructor(readonly durable: DurableEvents) {}
  }
  @Injectable()
  class Lenient {
    constructor(@Optional() readonly durable: DurableEvents) {}
  }
  @Injectable()
  class ByProperty {
    @Optional() @Inject(TransactionTemplate) transactions: unknown;
    @Inject(DurableEvents) durable: unknown;
  }
  const asyncModule = (options: object) => ListenerSupportModule.forRootAsync({ useFactory: () => options });
  const cases: [ModuleMetadata, RegExp][] = [
    [{ imports: [ListenerSupportModule.forRoot()], providers: [Mailer] }, /register Mailer.*durable: \{ connection/],
    [{ imports: [withDurable(t)], providers: [Mailer] }, /register Mailer\. Neither Date.*configure/],
    [
      { imports: [asyncModule({})], providers: [Lenient, Operator] },
      /^Error: Operator injects DurableEvents.*durable: \{ connection/,
    ],
    [{ imports: [ListenerSupportModule.forRoot()], providers: [Operator] }, /Operator[^]*DurableEvents/],
    [{ imports: [asyncModule({})], providers: [ByProperty] }, /ByProperty injects DurableEvents/],
    [{ imports: [asyncModule({ durable: {} })] }, /durable needs a TransactionTemplate/],
    [{ imports: [asyncModule({ transactions: {} })] }, /transactions to be a TransactionTemplate/],
    [{ imports: [ListenerSupportModule] }, /Write ListenerSupportModule.forRoot\(\)/],
    [{ imports: [ListenerSupportModule.forRoot(), asyncModule({})] }, /set up twice/],
  ];
  for (const [metadata, message] of cases) {
    await assert.rejects(
      builder(metadata)
        .compile()
        .then((app) => app.init()),
      message,
    );
  }
  await start(t, { imports: [ListenerSupportModule, asyncModule({})], providers: [Lenient] });
});

test('durable: false passes over the durable listeners, and needs no database', async (t) => {
  const heard: string[] = [];
  @Injectable()
  class Mailer {
    @DurableEventListener('mail', String) send() {
      heard.push('durable');
    }
    @EventListener(String) hear() {
      heard.push('plain');
    }
  }
  const { context } = await start(t, {
    imports: [ListenerSupportModule.forRoot({ durable: false })],
    providers: [Mailer],
  });
  await context.publishEventAsync('event');
  assert.deepEqual(heard, ['plain']);
});

@Injectable()
class Health {
  constructor(readonly durable: DurableEvents) {}
}

test('under durable: false, a test can override DurableEvents, or export one of its own', async (t) => {
  const mock = { getStats: async () => [] };
  const durableOf = async (made: ReturnType<typeof builder>) => {
    const app = await (await made.compile()).init();
    t.after(() => app.close());
    return app.get(Health).durable;
  };
  const events = () => ListenerSupportModule.forRoot({ durable: false });
  const plain = () => builder({ imports: [events()], providers: [Health] });
  assert.equal(await durableOf(plain().overrideProvider(DurableEvents).useValue(mock)), mock);
  assert.equal(await durableOf(plain().useMocker((token) => (token === DurableEvents ? mock : undefined))), mock);
  const providers = [
    { provide: Health, inject: [TransactionTemplate], useFactory: (durable: unknown) => ({ durable }) },
  ];
  const ofTemplate = builder({ imports: [events()], providers }).overrideProvider(TransactionTemplate);
  assert.equal(await durableOf(ofTemplate.useValue(mock)), mock);
  await assert.rejects(durableOf(plain()), /Health[^]*DurableEvents/);
  for (const how of [{ useValue: mock }, { useFactory: () => sleep(20, mock) }]) {
    @Global()
    @Module({ providers: [{ provide: DurableEvents, ...how }], exports: [DurableEvents] })
    class Fakes {}
    for (const imports of [
      [events(), Fakes],
      [Fakes, events()],
    ])
      assert.equal(await durableOf(builder({ imports, providers: [Health] })), mock);
  }
});

test("under durable: false, one's own DurableEvents is found, has its hooks once, and may have an optional dependent", async (t) => {
  let inits = 0;
  const mock = { onModuleInit: () => inits++ };
  const optional = { provide: 'optional', inject: [{ token: DurableEvents, optional: true }], useFactory: () => ({}) };
  @Module({ providers: [optional], exports: ['optional'] })
  class Below {}
  const own = { provide: DurableEvents, inject: ['optional'], useFactory: () => mock };
  @Module({ imports: [Below], providers: [own], exports: [DurableEvents] })
  class Fakes {}
  const events = () => ListenerSupportModule.forRoot({ durable: false });
  assert.deepEqual([(await start(t, { imports: [Fakes, events()] })).app.get(DurableEvents), inits], [mock, 1]);
  const { app } = await start(t, { imports: [events()] });
  assert.throws(() => app.get(DurableEvents), /could not find DurableEvents/);
});

test('a transient listener that only a request-scoped guard injects is a constructed one', async (t) => {
  const heard: string[] = [];
  @Injectable({ scope: Scope.TRANSIENT })
  class Transient {
    readonly state = 'constructed';
    @EventListener(String) hear() {
      heard.push(this.state);
    }
  }
  @Injectable({ scope: Scope.REQUEST })
  class Guard {
    constructor(readonly transient: Transient) {}
    canActivate = () => true;
  }
  @Controller()
  @UseGuards(Guard)
  class Routes {}
  (await start(t, { controllers: [Routes], providers: [Transient] })).context.publishEvent('event');
  assert.deepEqual(heard, ['constructed']);
});

test('a second ApplicationContext is refused, unless a factory makes it', async (t) => {
  @Module({ providers: [ApplicationContext] })
  class Billing {}
  const useFactory = () => new ApplicationContext();
  await start(t, { providers: [{ provide: ApplicationContext, useFactory }] });
  await assert.rejects(
    start(t, { imports: [ListenerSupportModule.forRoot(), Billing] }),
    /Billing has ApplicationContext among its providers.* Remove it/,
  );
});

test('a transient listener that a request-scoped provider injects first is still a constructed one', async (t) => {
  const heard: string[] = [];
  @Injectable({ scope: Scope.TRANSIENT })
  class Transient {
    readonly #state = 'constructed';
    @EventListener(String) hear() {
      heard.push(this.#state);
    }
  }
  const user = (provide: string, scope: Scope) => ({ provide, scope, inject: [Transient], useFactory: () => ({}) });
  const { context } = await start(t, { providers: [user('a', Scope.REQUEST), user('b', Scope.DEFAULT), Transient] });
  context.publishEvent('event');
  assert.deepEqual(heard, ['constructed']);
});

test('shutdownTimeout bounds the wait for listeners, and the log names it', async (t) => {
  const { context, app } = await start(t, { imports: [ListenerSupportModule.forRoot({ shutdownTimeout: 50 })] });
  context.addApplicationListener(String, () => new Promise(() => {}), { name: 'hung' });
  context.publishEvent('event');
  logged.length = 0;
  await app.close();
  assert.match(logged.join(), /after 1?\d ms.*hung on String.*more than 50 ms, raise the option shutdownTimeout/);
  for (const shutdownTimeout of [-1, NaN, '5' as never]) {
    const imports = [ListenerSupportModule.forRoot({ shutdownTimeout })];
    await assert.rejects(builder({ imports }).compile(), /shutdownTimeout to be a number/);
  }
});

test('the module starts a pg-boss for a connection, and ends its connections at shutdown or at a failed start', async (t) => {
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
  t.after(() => pool.end());
  const heard: boolean[] = [];
  @Injectable()
  class Ledger {
    @DurableEventListener('connected', Boolean, { transactional: true })
    async book(flag: boolean, { tx }: { tx: pg.PoolClient }) {
      heard.push((await tx.query('select $1::bool as flag', [flag])).rows[0].flag);
    }
  }
  const transactions = pgTransactions(pool);
  const connection = { connectionString: process.env.DATABASE_URL, application_name: 'own boss' };
  const startWith = (more: object) => {
    const durable = { connection, source: '/test', ...more };
    return start(t, { imports: [ListenerSupportModule.forRoot({ transactions, durable })], providers: [Ledger] });
  };
  const configure = (durable: DurableEvents) =>
    durable.externalize(Boolean, { type: 'flag', encode: Boolean, decode: Boolean });
  const { app, context } = await startWith({ configure });
  await transactions.execute(() => context.publishEvent(true));
  await app.get(DurableEvents).whenIdle();
  assert.deepEqual(heard, [true]);
  await app.close();
  await assert.rejects(startWith({ configure: () => assert.fail('broken') }), /broken/);
  await assert.rejects(startWith({}), /register Ledger.*configure/);
  await assert.rejects(startWith({ boss: {} }), /either connection or boss/);
  await assert.rejects(startWith({ connection: undefined }), /connection/);
  const countOpen = async () =>
    (await pool.query("select from pg_stat_activity where application_name = 'own boss'")).rowCount;
  for (let tries = 0; tries < 100 && (await countOpen()); tries++) await sleep(20);
  assert.equal(await countOpen(), 0);
});
