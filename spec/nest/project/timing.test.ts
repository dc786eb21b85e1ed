// What comes a little early or late: a module before the start, and a method during a commit.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { ClsPluginTransactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { Injectable, Module } from '@nestjs/common';
import { LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { ApplicationContext, EventListener } from 'listener-support/application';
import { clsTransactions, ListenerSupportModule } from 'listener-support/nest';
import { typeOrmTransactions } from 'listener-support/transaction';
import { ClsModule } from 'nestjs-cls';
import { DataSource, type EntityManager } from 'typeorm';

test('a module that is loaded lazily before the start hears each event once', async (t) => {
  const heard: string[] = [];
  @Injectable()
  class Mailer {
    @EventListener(String) hear(text: string) {
      heard.push(text);
    }
  }
  @Module({ providers: [Mailer] })
  class Mail {}
  const app = await Test.createTestingModule({ imports: [ListenerSupportModule.forRoot()] }).compile();
  t.after(() => app.close());
  await app.get(LazyModuleLoader).load(() => Mail, { logger: false });
  await app.init();
  app.get(ApplicationContext).publishEvent('first');
  assert.deepEqual(heard, ['first']);
});

test('a method that is called during a commit writes only if that commit succeeds', async (t) => {
  const connection = await new DataSource({ type: 'postgres', url: process.env.DATABASE_URL }).initialize();
  t.after(() => connection.destroy());
  await connection.query('create table steps (name text unique deferrable initially deferred)');
  const adapter = Object.assign(new TransactionalAdapterTypeOrm({ dataSourceToken: undefined }), { connection });
  const cls = ClsModule.forRoot({ global: true, plugins: [new ClsPluginTransactional({ adapter })] });
  const app = await Test.createTestingModule({ imports: [cls] }).compile();
  t.after(() => app.close());
  const host = app.get(TransactionHost);
  clsTransactions(host, typeOrmTransactions(connection));
  const write = (name: string) => (host.tx as EntityManager).query('insert into steps values ($1)', [name]);

  /** How the order and its stray step end. */
  async function order(step: string) {
    let stray!: Promise<string>;
    const messageOf = (error: Error) => error.message;
    const work = async () => {
      await write('order');
      stray = tick()
        .then(() => host.withTransaction(() => write(step)))
        .then(() => 'written', messageOf);
    };
    return [await host.withTransaction(work).then(() => 'written', messageOf), await stray].join('; ');
  }
  assert.equal(await order('after a commit'), 'written; written');
  assert.match(await order('after a failed commit'), /^duplicate key.*; This code has outlived/);
  assert.deepEqual(await connection.query('select name from steps order by name'), [
    { name: 'after a commit' },
    { name: 'order' },
  ]);
});
