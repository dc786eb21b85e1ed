// The module beside what serves requests: HTTP errors, tenants' scopes, proxies of nestjs-cls, and microservices.
import assert from 'node:assert/strict';
import { test, type TestContext } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  Catch,
  ConflictException,
  Controller,
  Get,
  HttpException,
  Inject,
  Injectable,
  Module,
  Param,
  Scope,
  UseFilters,
  UseGuards,
  type ArgumentsHost,
  type ModuleMetadata,
  type Type,
} from '@nestjs/common';
import {
  APP_FILTER,
  ContextIdFactory,
  HttpAdapterHost,
  NestFactory,
  REQUEST,
  type ContextId,
  type HostComponentInfo,
} from '@nestjs/core';
import {
  ClientProxyFactory,
  EventPattern,
  MessagePattern,
  Payload,
  RpcException,
  Transport,
} from '@nestjs/microservices';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { EventException } from 'listener-support';
import { ApplicationContext, EventListener } from 'listener-support/application';
import { DurableEventListener, type DurableEvents } from 'listener-support/durable';
import { ListenerSupportModule, type ListenerSupportModuleOptions } from 'listener-support/nest';
import { pgTransactions, TransactionTemplate } from 'listener-support/transaction';
import { ClsModule, InjectableProxy } from 'nestjs-cls';
import pg from 'pg';
import { PgBoss } from 'pg-boss';
import { UnwrapListenerError } from './rpc-filter.js';

const logged: string[] = [];
const logger = { log() {}, warn: (text: string) => logged.push(text), error: (text: string) => logged.push(text) };

function moduleOf({ imports = [ListenerSupportModule.forRoot()], ...rest }: ModuleMetadata) {
  @Module({ imports, ...rest })
  class App {}
  return App;
}

@Catch()
class OwnFilter {
  constructor(private readonly host: HttpAdapterHost) {}
  catch(error: Error, host: ArgumentsHost) {
    const status = error instanceof HttpException ? error.getStatus() : 500;
    this.host.httpAdapter.reply(host.switchToHttp().getResponse(), { message: `own ${error.name}` }, status);
  }
}

for (const platform of ['Express', 'Fastify']) {
  for (const hasFilter of [false, true]) {
    test(`${platform}${hasFilter ? ', with a global filter' : ''}: a listener's only HttpException is the answer`, async (t) => {
      @Injectable()
      class Guard {
        constructor(private readonly events: ApplicationContext) {}
        canActivate() {
          return this.events.publishEventAsync('one').then(() => true);
        }
      }
      @Controller()
      class Routes {
        constructor(private readonly events: ApplicationContext) {}
        @Get('guarded') @UseGuards(Guard) guarded() {}
        @Get(':kind') get(@Param('kind') kind: string) {
          return this.events.publishEventAsync(kind);
        }
        @EventListener(String) async first(kind: string) {
          throw kind === 'other' ? new Error('broken') : new ConflictException('taken');
        }
        @EventListener(String) second(kind: string) {
          if (kind === 'two') throw new ConflictException();
        }
      }
      const App = moduleOf({
        controllers: [Routes],
        providers: hasFilter ? [{ provide: APP_FILTER, useClass: OwnFilter }] : [],
      });
      const app = await (platform === 'Fastify'
        ? NestFactory.create(App, new FastifyAdapter(), { logger })
        : NestFactory.create(App, { logger }));
      t.after(() => app.close());
      await app.listen(0, '127.0.0.1');
      const answers = [];
      for (const path of ['one', 'guarded', 'two', 'other']) {
        const response = await fetch(`${await app.getUrl()}/${path}`, { headers: { connection: 'close' } });
        answers.push(`${response.status} ${((await response.json()) as Error).message}`);
      }
      const [conflict, failure] = hasFilter
        ? ['409 own ConflictException', '500 own EventException']
        : ['409 taken', '500 Internal server error'];
      assert.deepEqual(answers, [conflict, conflict, failure, failure]);
    });
  }
}

test("a durable provider is made once for each tenant, with the strategy's payload", async (t) => {
  class Booked {
    constructor(readonly tenant?: string) {}
  }
  const trees = new Map<string, ContextId>();
  ContextIdFactory.apply({
    attach(contextId, request: { payload: Booked }) {
      const tenant = request.payload.tenant!.toUpperCase();
      if (!trees.has(tenant)) trees.set(tenant, ContextIdFactory.create());
      return {
        resolve: (info: HostComponentInfo) => (info.isTreeDurable ? trees.get(tenant)! : contextId),
        payload: { tenant },
      };
    },
  });
  t.after(() => ContextIdFactory.apply(undefined as never));
  const heard: string[] = [];
  let made = 0;
  @Injectable({ scope: Scope.REQUEST, durable: true })
  class Ledger {
    readonly id = ++made;
    constructor(@Inject(REQUEST) readonly request: { tenant?: string }) {}
    @EventListener(Booked) hear() {
      heard.push(`${this.request.tenant} ${this.id}`);
    }
  }
  const app = await NestFactory.createApplicationContext(moduleOf({ providers: [Ledger] }), { logger });
  t.after(() => app.close());
  const publish = (tenant?: string) => app.get(ApplicationContext).publishEventAsync(new Booked(tenant));
  for (const tenant of ['a', 'b', 'a']) await publish(tenant);
  await assert.rejects(publish(), /ContextIdStrategy has failed/);
  assert.deepEqual(heard, ['A 1', 'B 2', 'A 1']);
});

for (const [title, read, expected] of [
  ['the event', (request: { tenant: string }) => request.tenant, ['a', 'b']],
  ['only headers', (request: { headers?: { tenant: string } }) => request.headers?.tenant, ['event a', 'event b']],
  ['headers, and throws', (request: { headers: { tenant: string } }) => request.headers.tenant, ['event a', 'event b']],
] as const) {
  test(`a request-scoped listener gets the event itself, beside a durable provider and a strategy that reads ${title}`, async (t) => {
    const trees: Record<string, ContextId> = {};
    ContextIdFactory.apply({
      attach(contextId, request: never) {
        const tenant = String(read(request));
        return {
          resolve: (info) => (info.isTreeDurable ? (trees[tenant] ??= ContextIdFactory.create()) : contextId),
          payload: { name: tenant },
        };
      },
    });
    t.after(() => ContextIdFactory.apply(undefined as never));
    const heard: string[] = [];
    @Injectable({ scope: Scope.REQUEST, durable: true })
    class Connection {
      constructor(@Inject(REQUEST) readonly request: { name: string }) {}
    }
    @Injectable({ scope: Scope.REQUEST, durable: false })
    class Listener {
      constructor(
        private readonly connection: Connection,
        @Inject(REQUEST) private readonly request: unknown,
      ) {}
      @EventListener(Object) hear(event: object) {
        if (!('tenant' in event)) return;
        assert.equal(this.request, event);
        heard.push(this.connection.request.name);
      }
    }
    const app = await NestFactory.createApplicationContext(moduleOf({ providers: [Connection, Listener] }), { logger });
    t.after(() => app.close());
    for (const tenant of ['a', 'b'])
      await app.get(ApplicationContext).publishEventAsync({ tenant, name: `event ${tenant}` });
    assert.deepEqual(heard, expected);
  });
}

test('a filter that names EventException still gets it', async (t) => {
  @Catch(EventException)
  class Named extends OwnFilter {}
  @Controller()
  class Routes {
    @Get() get() {
      throw new EventException([new ConflictException()]);
    }
  }
  const App = moduleOf({ controllers: [Routes], providers: [{ provide: APP_FILTER, useClass: Named }] });
  const app = await NestFactory.create(App, { logger });
  t.after(() => app.close());
  await app.listen(0, '127.0.0.1');
  const response = await fetch(await app.getUrl(), { headers: { connection: 'close' } });
  assert.deepEqual(await response.json(), { message: 'own EventException' });
});

test('a listener that is a proxy of nestjs-cls is refused', async () => {
  @InjectableProxy()
  class Cart {
    @EventListener(String) hear() {}
  }
  @InjectableProxy()
  class User {}
  const startWith = (...proxies: Type[]) => {
    const imports = [ListenerSupportModule.forRoot(), ClsModule.forRoot(), ClsModule.forFeature(...proxies)];
    return NestFactory.createApplicationContext(moduleOf({ imports }), { logger, abortOnError: false });
  };
  await (await startWith(User)).close();
  await assert.rejects(startWith(Cart, User), /Cart is a proxy provider of nestjs-cls/);
});

test('in a hybrid application, a message that comes before init waits for the listeners, and so do its guards', async (t) => {
  const heard: string[] = [];
  @Injectable()
  class Guard {
    constructor(private readonly events: ApplicationContext) {}
    canActivate() {
      return this.events.publishEventAsync('guard').then(() => true);
    }
  }
  @Controller()
  class Messages {
    constructor(private readonly events: ApplicationContext) {}
    @MessagePattern('place') @UseGuards(Guard) place(@Payload() text: string) {
      this.events.publishEvent(text);
      return 'placed';
    }
    @EventPattern('note') first(@Payload() text: string) {
      this.events.publishEvent(`first ${text}`);
    }
    @EventPattern('note') second(@Payload() text: string) {
      this.events.publishEvent(`second ${text}`);
    }
    @EventListener(String) hear(text: string) {
      heard.push(text);
    }
  }
  const { freePort } = await import(process.env.SERVERS!);
  const tcp = { transport: Transport.TCP as const, options: { host: '127.0.0.1', port: await freePort() } };
  const app = await NestFactory.create(moduleOf({ controllers: [Messages] }), { logger });
  const client = ClientProxyFactory.create(tcp);
  t.after(() => (client.close(), app.close()));
  app.connectMicroservice(tcp);
  await app.startAllMicroservices();
  const place = (text: string) => new Promise((next, error) => client.send('place', text).subscribe({ next, error }));
  client.emit('note', 'note');
  assert.equal(await place('early'), 'placed');
  await app.init();
  await place('late');
  assert.deepEqual(heard.sort(), ['early', 'first note', 'guard', 'guard', 'late', 'second note']);
});

for (const isHybrid of [false, true]) {
  test(`a ${isHybrid ? 'hybrid application' : 'microservice'} waits for its message handlers at shutdown`, async () => {
    const heard: string[] = [];
    let begin!: () => void;
    const begun = new Promise<void>((resolve) => (begin = resolve));
    @Controller()
    class Messages {
      constructor(private readonly events: ApplicationContext) {}
      @MessagePattern('place') async place(@Payload() text: string) {
        await sleep(300, begin());
        this.events.publishEvent(text);
      }
      @EventListener(String) hear(text: string) {
        heard.push(text);
      }
      onModuleDestroy() {
        heard.push('destroyed');
      }
    }
    const { freePort } = await import(process.env.SERVERS!);
    const tcp = { transport: Transport.TCP as const, options: { host: '127.0.0.1', port: await freePort() } };
    const App = moduleOf({ controllers: [Messages] });
    const app = isHybrid
      ? await NestFactory.create(App, { logger })
      : await NestFactory.createMicroservice(App, { ...tcp, logger });
    if ('connectMicroservice' in app) {
      app.connectMicroservice(tcp);
      await (await app.init()).startAllMicroservices();
    } else {
      await app.listen();
    }
    const client = ClientProxyFactory.create(tcp);
    client.send('place', 'order').subscribe({ error() {} });
    await begun;
    client.close();
    await app.close();
    assert.deepEqual(heard, ['order', 'destroyed']);
  });
}

test('the shutdown ends though the database has fallen silent', async (t) => {
  const relay = await (await import(process.env.RELAY!)).startRelay(process.env.DATABASE_URL);
  t.after(relay.close);
  @Injectable()
  class Mailer {
    @DurableEventListener('mail', Number) send() {}
  }
  const boss = await new PgBoss(relay.url).on('error', () => {}).start();
  const configure = (durable: DurableEvents) =>
    durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
  const transactions = new TransactionTemplate<unknown>((work) => work({}));
  const imports = [
    ListenerSupportModule.forRoot({
      transactions,
      durable: { boss, source: '/test', configure },
      shutdownTimeout: 100,
    }),
  ];
  const app = await NestFactory.createApplicationContext(moduleOf({ imports, providers: [Mailer] }), { logger });
  relay.hold();
  await new Promise(
    (resolve) => (relay.onRequest = (text: string) => void (/skip locked/i.test(text) && resolve(text))),
  );
  logged.length = 0;
  await app.close();
  assert.match(logged.join(), /TimeoutError.*pg-boss has not stopped in time.* fallen silent/);
});

async function microserviceOf(t: TestContext, controller: Type, options?: ListenerSupportModuleOptions<pg.PoolClient>) {
  const { freePort } = await import(process.env.SERVERS!);
  const tcp = { transport: Transport.TCP as const, options: { host: '127.0.0.1', port: await freePort() } };
  const imports = [ListenerSupportModule.forRoot(options)];
  const app = await NestFactory.createMicroservice(moduleOf({ imports, controllers: [controller] }), {
    ...tcp,
    logger,
  });
  await app.listen();
  const client = ClientProxyFactory.create(tcp);
  t.after(() => client.close());
  return { app, client };
}

for (const awaitsIt of [true, false]) {
  test(`a message handler may close its application (and await that: ${awaitsIt})`, async (t) => {
    const heard: string[] = [];
    let closed!: (promise: Promise<void>) => void;
    const whenClosed = new Promise<void>((resolve) => (closed = resolve));
    @Controller()
    class Messages {
      constructor(private readonly events: ApplicationContext) {}
      @EventPattern('stop') async stop(delay: number) {
        await sleep(delay);
        client.close();
        const closing = app.close();
        closed(closing);
        if (awaitsIt) return closing;
        await sleep(100);
        this.events.publishEvent('stopping');
      }
      @EventListener(String) hear(text: string) {
        heard.push(text);
      }
    }
    const { app, client } = await microserviceOf(t, Messages);
    logged.length = 0;
    client.emit('stop', 1);
    await whenClosed;
    assert.deepEqual([heard, logged], [awaitsIt ? [] : ['stopping'], []]);
  });
}

test('message handlers and listeners share one shutdownTimeout', async (t) => {
  let begin!: () => void;
  const begun = new Promise<void>((resolve) => (begin = resolve));
  @Controller()
  class Messages {
    constructor(private readonly events: ApplicationContext) {}
    @EventPattern('hang') async hang(event: string) {
      begin();
      await this.events.publishEventAsync(event);
    }
    @EventListener(String) hear() {
      return new Promise(() => {});
    }
  }
  const { app, client } = await microserviceOf(t, Messages, { shutdownTimeout: 100 });
  client.emit('hang', 'event');
  await begun;
  client.close();
  logged.length = 0;
  await app.close();
  assert.match(logged.join(), /^Message handlers were still running.*shutdownTimeout.* running after [01] ms/);
});

test("a listener's RpcException is an internal error, unless the manual's filter unwraps it", async (t) => {
  @Controller()
  class Messages {
    constructor(private readonly events: ApplicationContext) {}
    @MessagePattern('plain') plain() {
      return this.events.publishEventAsync('event');
    }
    @MessagePattern('filtered') @UseFilters(UnwrapListenerError) filtered() {
      return this.plain();
    }
    @EventListener(String) hear() {
      throw new RpcException('no credit');
    }
  }
  const { app, client } = await microserviceOf(t, Messages);
  t.after(() => app.close());
  const errorOf = (pattern: string) =>
    new Promise((resolve) => client.send(pattern, '').subscribe({ error: ({ message }) => resolve(message) }));
  assert.deepEqual([await errorOf('plain'), await errorOf('filtered')], ['Internal server error', 'no credit']);
});

test('while a message handler hangs, durable listeners stop in time for their calls to end', async (t) => {
  const [begun, ended] = [[] as number[], [] as number[]];
  let begin!: () => void;
  const hanging = new Promise<void>((resolve) => (begin = resolve));
  @Controller()
  class Messages {
    constructor(private readonly events: ApplicationContext) {}
    @EventPattern('hang') async hang(count: number) {
      for (let n = 0; n < count; n++) await options.transactions.execute(() => this.events.publishEvent(n));
      await new Promise(() => begin());
    }
    @DurableEventListener('healthy', Number) async hear(n: number) {
      ended.push(await sleep(100, (begun.push(n), n)));
    }
  }
  const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
  t.after(() => pool.end());
  const boss = await new PgBoss({ connectionString: process.env.DATABASE_URL, useListenNotify: true }).start();
  const configure = (durable: DurableEvents) =>
    durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
  const options = { transactions: pgTransactions(pool), durable: { boss, source: '/test', configure } };
  const { app, client } = await microserviceOf(t, Messages, { ...options, shutdownTimeout: 3000 });
  client.emit('hang', 100);
  await hanging;
  client.close();
  logged.length = 0;
  await app.close();
  assert.ok(begun.length > 0 && begun.length < 100);
  assert.deepEqual([ended, logged.length], [begun, 1]);
});
