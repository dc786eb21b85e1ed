// The fleet example in Nest, as a user writes it. ROLE is `web` or `worker`. Its glue is a block of the manual.
import { setTimeout as sleep } from 'node:timers/promises';
import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Controller, Injectable, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ApplicationContext } from 'listener-support/application';
import { DurableEventListener, type DeliveryInfo, type DurableEvents } from 'listener-support/durable';
import { clsTransactions, ListenerSupportModule } from 'listener-support/nest';
import { typeOrmTransactions } from 'listener-support/transaction';
import { ClsModule, ClsService } from 'nestjs-cls';
import { DataSource, type EntityManager } from 'typeorm';
import { fleetOptions, RestoreTenant } from './fleet-glue.js';

class Approved {
  constructor(readonly id: number) {}
}
class ReminderSet {
  constructor(readonly time: number) {}
}

function configure(durable: DurableEvents): void {
  durable.externalize(Approved, { type: 'approved', encode: ({ id }) => id, decode: (id) => new Approved(Number(id)) });
  durable.externalize(ReminderSet, {
    type: 'reminder-set',
    encode: ({ time }) => time,
    decode: (time) => new ReminderSet(Number(time)),
    deliverAt: ({ time }) => new Date(time),
  });
}

@Controller()
class Requests {
  constructor(private readonly events: ApplicationContext) {}

  @Post(':id')
  @Transactional()
  async approve(@Param('id') id: string): Promise<void> {
    this.events.publishEvent(new Approved(Number(id)));
    if (id === '1') this.events.publishEvent(new ReminderSet(Date.now() + 3000));
  }
}

@Injectable()
class Ledger {
  constructor(
    private readonly host: TransactionHost<TransactionalAdapterTypeOrm>,
    private readonly cls: ClsService,
  ) {}

  @DurableEventListener('book', Approved, { transactional: true })
  @Transactional()
  async book({ id }: Approved): Promise<void> {
    await this.host.tx.query('insert into bookings values ($1, $2, $3)', [
      id,
      this.cls.get('tenant'),
      process.env.ROLE,
    ]);
    await sleep(200, console.log('booking'));
  }

  @DurableEventListener('remind', ReminderSet, { transactional: true })
  async remind({ time }: ReminderSet, { tx }: DeliveryInfo<EntityManager>): Promise<void> {
    await tx.query('insert into reminders values ($1, $2)', [this.cls.get('tenant'), Date.now() >= time]);
  }
}

const connection = {
  connectionString: process.env.DATABASE_URL,
  superviseIntervalSeconds: 2,
  monitorIntervalSeconds: 2,
};

@Module({
  imports: [
    ListenerSupportModule.forRootAsync({
      inject: [TransactionHost, DataSource],
      useFactory: (host: TransactionHost<TransactionalAdapterTypeOrm>, dataSource: DataSource) => ({
        transactions: clsTransactions(host, typeOrmTransactions(dataSource)),
        durable: {
          connection,
          source: '/fleet',
          configure,
          ...fleetOptions,
        },
      }),
    }),
    TypeOrmModule.forRoot({ type: 'postgres', url: process.env.DATABASE_URL }),
    ClsModule.forRoot({
      global: true,
      middleware: { mount: true, setup: (cls, request) => cls.set('tenant', request.headers['x-tenant']) },
      plugins: [
        new ClsPluginTransactional({ adapter: new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource }) }),
      ],
    }),
  ],
  controllers: [Requests],
  providers: [Ledger, RestoreTenant],
})
class AppModule {}

async function main(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
  await app.enableShutdownHooks().listen(0, '127.0.0.1');
  console.log(await app.getUrl());
}

void main();
