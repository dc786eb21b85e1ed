// The module beside other modules of Nest: GraphQL, and the event emitter.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ApolloDriver } from '@nestjs/apollo';
import {
  BadRequestException,
  Catch,
  ForbiddenException,
  Injectable,
  Module,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Args, GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { ApplicationContext, EventListener, Order } from 'listener-support/application';
import { ListenerSupportModule } from 'listener-support/nest';

test("in GraphQL, a listener's only HttpException is the answer", async (t) => {
  @Injectable()
  class Guard {
    constructor(private readonly events: ApplicationContext) {}
    canActivate() {
      return this.events.publishEventAsync('bad').then(() => true);
    }
  }
  @Catch(AggregateError)
  class OwnFilter {
    catch = () => new ForbiddenException();
  }
  @Resolver()
  class Orders {
    constructor(private readonly events: ApplicationContext) {}
    @Query('place') place(@Args('kind') kind: string) {
      return this.events.publishEventAsync(kind);
    }
    @Query('filtered') @UseFilters(OwnFilter) filtered() {
      return this.place('bad');
    }
    @Query('guarded') @UseGuards(Guard) guarded() {}
    @EventListener(String) async check(kind: string) {
      throw kind === 'bad' ? new BadRequestException('no such plan') : new Error('broken');
    }
  }
  const typeDefs = 'type Query { place(kind: String): String, guarded: String, filtered: String }';
  const graphql = GraphQLModule.forRoot({ driver: ApolloDriver, typeDefs });
  @Module({ imports: [ListenerSupportModule.forRoot(), graphql], providers: [Orders] })
  class App {}
  const app = await NestFactory.create(App, { logger: false });
  t.after(() => app.close());
  await app.listen(0, '127.0.0.1');
  const codes = [];
  for (const field of ['place(kind: "bad")', 'guarded', 'filtered', 'place(kind: "other")']) {
    const response = await fetch(`${await app.getUrl()}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', connection: 'close' },
      body: JSON.stringify({ query: `{ ${field} }` }),
    });
    codes.push(((await response.json()) as { errors: { extensions: { code: string } }[] }).errors[0].extensions.code);
  }
  assert.deepEqual(codes, ['BAD_REQUEST', 'BAD_REQUEST', 'FORBIDDEN', 'INTERNAL_SERVER_ERROR']);
});

test("the manual's table for those who come from @nestjs/event-emitter", async (t) => {
  class OrderEvent {}
  class OrderPlaced extends OrderEvent {}
  const heard: string[] = [];
  const hear = (name: string) => (heard.push(name), name);
  @Injectable()
  class Listeners {
    @OnEvent('order.*') @EventListener(OrderEvent) any() {
      return hear('any');
    }
    @OnEvent('order.*', { priority: 1 }) @EventListener(OrderPlaced) @Order(1) one() {
      return hear('one');
    }
    @OnEvent('order.*', { priority: 2 }) @EventListener(OrderPlaced) @Order(2) two() {
      return hear('two');
    }
    @OnEvent('failing') @EventListener(Date) fail() {
      throw new Error('broken');
    }
  }
  const imports = [ListenerSupportModule.forRoot(), EventEmitterModule.forRoot({ wildcard: true })];
  @Module({ imports, providers: [Listeners] })
  class App {}
  const app = await NestFactory.createApplicationContext(App, { logger: false });
  t.after(() => app.close());
  const [emitter, context] = [app.get(EventEmitter2), app.get(ApplicationContext)];

  assert.deepEqual(await emitter.emitAsync('order.placed'), ['two', 'one', 'any']);
  heard.length = 0;
  assert.equal(await context.publishEventAsync(new OrderPlaced(), { concurrent: true }), undefined);
  assert.deepEqual(heard, ['one', 'two', 'any']);
  assert.equal(emitter.emit('failing'), true);
  assert.throws(() => context.publishEvent(new Date()), /broken/);
});
