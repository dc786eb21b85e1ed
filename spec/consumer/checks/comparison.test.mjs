// Each cell of the README's table "Beside other emitters", on the versions that it names.
import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import Emittery from 'emittery';
import EventEmitter3 from 'eventemitter3';
import { CHECKOUT, load, tool } from '../support.js';

const { ListenerList } = load('listener-support');
const { ApplicationContext } = load('listener-support/application');

function tracer() {
  const heard = [];
  return {
    heard,
    say: (text) => () => void heard.push(text),
    fail: (text) => () => (heard.push(text), assert.fail(text)),
    slow: (text) => async () => (heard.push(`${text} begins`), await sleep(1), void heard.push(`${text} ends`)),
  };
}
const IN_TURN = ['a begins', 'a ends', 'b begins', 'b ends'];
const TOGETHER = ['a begins', 'b begins', 'a ends', 'b ends'];
const hasBoth = ({ errors }) => errors.map(({ message }) => message).join() === 'a,b';

test('the table names the versions that are tested', () => {
  const major = (name) => JSON.parse(readFileSync(tool(`${name}/package.json`), 'utf8')).version.split('.')[0];
  const header = `eventemitter3 ${major('eventemitter3')} +\\| emittery ${major('emittery')} +\\| Nest's event emitter ${major('@nestjs/event-emitter')} `;
  assert.match(readFileSync(join(CHECKOUT, 'README.md'), 'utf8'), RegExp(header));
});

describe('listener-support', () => {
  test('calls objects and functions at once, by number, and all errors arrive', () => {
    const [{ heard, say, fail }, list] = [tracer(), new ListenerList()];
    list.add(say('last'));
    list.add(fail('b'), { order: 2 });
    list.add({ opened: fail('a') }, { order: 1 });
    assert.throws(() => list.fire('opened'), hasBoth);
    assert.deepEqual(heard, ['a', 'b', 'last']);
  });

  test('awaits in turn or together, or defers', async () => {
    const [{ heard, slow }, context] = [tracer(), new ApplicationContext({ async: true })];
    for (const name of 'ab') context.addApplicationListener(Number, slow(name));
    await context.publishEventAsync(1);
    await context.publishEventAsync(1, { concurrent: true });
    context.publishEvent(1);
    assert.deepEqual(heard.splice(0), [...IN_TURN, ...TOGETHER]);
    await context.close();
    assert.deepEqual(heard, TOGETHER);
  });
});

for (const [name, Emitter] of Object.entries({ 'node:events': EventEmitter, eventemitter3: EventEmitter3 })) {
  test(`${name} calls functions at once, in order of adding, and stops at an error`, () => {
    const [{ heard, say, fail }, emitter] = [tracer(), new Emitter()];
    assert.throws(() => emitter.on('x', { x() {} }), TypeError);
    emitter.on('x', say('a')).on('x', fail('b')).on('x', say('c'));
    emitter.prependListener?.('x', say('first'));
    assert.throws(() => emitter.emit('x'), { message: 'b' });
    assert.deepEqual(heard, Emitter === EventEmitter ? ['first', 'a', 'b'] : ['a', 'b']);
  });
}

describe('emittery', () => {
  test('calls functions later, together or in turn, in order of adding', async () => {
    const [{ heard, slow }, emitter] = [tracer(), new Emittery()];
    assert.throws(() => emitter.on('x', { x() {} }), TypeError);
    emitter.on('x', slow('a'));
    emitter.onAny(slow('b'));
    for (const [method, expected] of Object.entries({ emit: TOGETHER, emitSerial: IN_TURN })) {
      const done = emitter[method]('x');
      assert.deepEqual(heard, []);
      await done;
      assert.deepEqual(heard.splice(0), expected);
    }
  });

  test('reports all errors, but emitSerial stops at the first', async () => {
    const [{ heard, fail }, emitter] = [tracer(), new Emittery()];
    for (const name of 'ab') emitter.on('x', fail(name));
    await assert.rejects(emitter.emit('x'), hasBoth);
    await assert.rejects(emitter.emitSerial('x'), { message: 'a' });
    assert.deepEqual(heard, ['a', 'b', 'a']);
  });
});

describe("Nest's event emitter", () => {
  /** An application with a method for each `[listener, name, options]`. */
  async function start(t, ...methods) {
    class Listeners {}
    methods.forEach(([value, ...args], i) =>
      OnEvent(...args)(Listeners.prototype, `m${i}`, { value: (Listeners.prototype[`m${i}`] = value) }),
    );
    class App {}
    Module({ imports: [EventEmitterModule.forRoot({ wildcard: true })], providers: [Listeners] })(App);
    const logged = [];
    const app = await NestFactory.createApplicationContext(App, {
      logger: { log() {}, error: (text) => logged.push(text) },
    });
    t.after(() => app.close());
    return { emitter: app.get(EventEmitter2), logged };
  }

  test('calls methods at once, by priority or prepended, and only logs an error', async (t) => {
    const { heard, say, fail } = tracer();
    const { emitter, logged } = await start(
      t,
      [say('plain'), 'door.*'],
      [fail('urgent'), 'door.*', { priority: 5 }],
      [say('prepended'), 'door.*', { prependListener: true }],
    );
    emitter.emit('door.opened');
    assert.deepEqual([heard, logged], [['prepended', 'urgent', 'plain'], ['urgent']]);
  });

  test('awaits together, or defers', async (t) => {
    const { heard, say, slow } = tracer();
    const { emitter } = await start(t, [slow('a'), 'x'], [slow('b'), 'x'], [say('deferred'), 'y', { async: true }]);
    await emitter.emitAsync('x');
    emitter.emit('y');
    assert.deepEqual(heard.splice(0), TOGETHER);
    await sleep(20);
    assert.deepEqual(heard, ['deferred']);
  });
});
