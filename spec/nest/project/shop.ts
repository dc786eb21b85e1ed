// A shop as a user writes it. Its whole set-up of listeners is `eventsModule`, a block of the manual.
import { setTimeout as sleep } from 'node:timers/promises';
import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { BadRequestException, Controller, Injectable, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ApplicationContext, Async } from 'listener-support/application';
import { DurableEventListener } from 'listener-support/durable';
import { TransactionalEventListener } from 'listener-support/transaction';
import { ClsModule } from 'nestjs-cls';
import { DataSource } from 'typeorm';
import { eventsModule, OrderPlaced } from './manual.js';

@Controller('orders')
class Orders {
  constructor(
    private readonly host: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly events: ApplicationContext,
  ) {}

  @Post(':id')
  @Transactional()
  async place(@Param('id') id: string): Promise<void> {
    await this.host.tx.query('insert into orders values ($1)', [id]);
    this.events.publishEvent(new OrderPlaced(Number(id)));
    await sleep(20);
    if (Number(id) % 3 === 0) throw new BadRequestException();
  }
}

@Injectable()
class Fulfilment {
  constructor(private readonly host: TransactionHost<TransactionalAdapterTypeOrm>) {}

  @TransactionalEventListener(OrderPlaced)
  @Async()
  async reserve({ id }: OrderPlaced): Promise<void> {
    await sleep(300);
    await this.host.tx.query('insert into stock values ($1)', [id]);
  }

  @DurableEventListener('mail', OrderPlaced, { concurrency: 2 })
  @Transactional()
  async mail({ id }: OrderPlaced): Promise<void> {
    await sleep(Number(process.env.MAIL_MS));
    await this.host.tx.query('insert into mails values ($1)', [id]);
  }
}

const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
const imports = [
  eventsModule,
  ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] }),
  TypeOrmModule.forRoot({ type: 'postgres', url: process.env.DATABASE_URL }),
];

@Module({ imports: process.env.REVERSED ? imports.reverse() : imports, controllers: [Orders], providers: [Fulfilment] })
class AppModule {}

async function main(): Promise<void> {
  const options = { logger: ['error' as const, 'warn' as const] };
  const app = await (process.env.FASTIFY
    ? NestFactory.create(AppModule, new FastifyAdapter(), options)
    : NestFactory.create(AppModule, options));
  await app.enableShutdownHooks().listen(0, '127.0.0.1');
  console.log(await app.getUrl());
}

void main();
