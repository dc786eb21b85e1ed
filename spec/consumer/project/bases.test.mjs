// Mixins over a base that a library has decorated.
import 'reflect-metadata';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Entity as MikroEntity, MetadataStorage, PrimaryKey, Property } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/postgresql';
import { Inject, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { IsEmail, validateSync } from 'class-validator';
import { ListenerSupport, ProtectedListenerSupport } from 'listener-support';
import { DispatchSupport } from 'listener-support/dispatch';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';

const MIXINS = {
  ListenerSupport: (Base) => ListenerSupport('Closed', Base),
  ProtectedListenerSupport: (Base) => ProtectedListenerSupport('Closed', Base),
  DispatchSupport: (Base) => DispatchSupport(Base),
  'all three': (Base) => DispatchSupport(ListenerSupport('Opened', ProtectedListenerSupport('Closed', Base))),
};
// Neither library connects here.
const NOWHERE = 'postgres://127.0.0.1:1/none';

for (const [name, mixIn] of Object.entries(MIXINS)) {
  test(`TypeORM: an entity keeps its base's columns through ${name}`, async () => {
    class Audited {}
    Column('text')(Audited.prototype, 'createdBy');
    class Ticket extends mixIn(Audited) {}
    PrimaryColumn('int')(Ticket.prototype, 'id');
    Entity()(Ticket);

    const source = new DataSource({ type: 'postgres', url: NOWHERE, entities: [Ticket] });
    await source.buildMetadatas();
    const columns = source.getMetadata(Ticket).columns.map(({ propertyName }) => propertyName);
    assert.deepEqual(columns.sort(), ['createdBy', 'id']);
  });

  test(`MikroORM: two entities keep their own bases' columns through ${name}`, async (t) => {
    MetadataStorage.clear();
    class Audited {}
    Property({ type: 'text' })(Audited.prototype, 'createdBy');
    MikroEntity({ abstract: true })(Audited);
    class Ticket extends mixIn(Audited) {}
    class Note extends mixIn(undefined) {}
    for (const Class of [Ticket, Note]) {
      PrimaryKey({ type: 'int' })(Class.prototype, 'id');
      MikroEntity()(Class);
    }

    const orm = await MikroORM.init({ entities: [Ticket, Note], clientUrl: NOWHERE, connect: false });
    t.after(() => orm.close());
    const columns = (Class) => Object.keys(orm.getMetadata().get(Class).properties).sort();
    assert.deepEqual([columns(Ticket), columns(Note)], [['createdBy', 'id'], ['id']]);
    assert.equal((await orm.schema.getCreateSchemaSQL()).match(/create table/g).length, 2);
  });

  test(`class-validator: a base's rules hold through ${name}, and no property is foreign`, () => {
    class Contact {
      email = 'none';
    }
    IsEmail()(Contact.prototype, 'email');
    class Customer extends mixIn(Contact) {}

    const errors = validateSync(new Customer(), { whitelist: true, forbidNonWhitelisted: true });
    assert.deepEqual(
      errors.map(({ property, constraints }) => [property, ...Object.keys(constraints)]),
      [['email', 'isEmail']],
    );
  });

  test(`Nest: a base's constructor and properties are injected through ${name}`, async (t) => {
    class Clock {}
    class Service {
      constructor(clock) {
        this.clock = clock;
      }
    }
    Reflect.defineMetadata('design:paramtypes', [Clock], Service);
    Inject('zone')(Service.prototype, 'zone');
    Injectable()(Service);
    class Doors extends mixIn(Service) {}
    Injectable()(Doors);
    class AppModule {}
    Module({ providers: [Clock, Doors, { provide: 'zone', useValue: 'UTC' }] })(AppModule);

    const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
    t.after(() => app.close());
    assert.deepEqual({ ...app.get(Doors) }, { clock: app.get(Clock), zone: 'UTC' });
  });
}
