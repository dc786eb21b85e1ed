// Publishing in a real Nest application, beside @OnEvent of @nestjs/event-emitter, both as they come.
const { setImmediate: settled } = require('node:timers/promises');
const load = require('../ours.cjs');

const CLASSES = Number(process.env.CLASSES ?? 30);

exports.subjects = {
  ours() {
    const { ApplicationContext, EventListener } = load('/application');
    const together = { concurrent: true };
    return {
      module: load('/nest').ListenerSupportModule.forRoot(),
      decorator: (Class) => EventListener(Class),
      publisher(app, awaited) {
        const context = app.get(ApplicationContext);
        return awaited ? (event) => context.publishEventAsync(event, together) : (event) => context.publishEvent(event);
      },
    };
  },
  '@OnEvent'() {
    const { EventEmitter2, EventEmitterModule, OnEvent } = require('@nestjs/event-emitter');
    return {
      module: EventEmitterModule.forRoot(),
      decorator: (Class) => OnEvent(Class.id),
      publisher(app, awaited) {
        const emitter = app.get(EventEmitter2);
        return awaited ? (event, id) => emitter.emitAsync(id, event) : (event, id) => emitter.emit(id, event);
      },
    };
  },
};

/** A workload is a number of listeners and one of these, as in `3 async methods`. */
exports.kinds = {
  'plain methods': { keyword: '', awaited: false },
  'async methods': { keyword: 'async', awaited: false },
  'async methods, awaited together': { keyword: 'async', awaited: true },
};

/** One event class with its providers and its publisher, as source text so that they have call sites of their own. */
function feature(id, listeners, keyword, sink) {
  const provider = `class { ${keyword} handle(event) { sink.calls = (sink.calls + event.v) | 0; } }`;
  const text = `
    class Happened { static id = 'happened${id}'; own${id} = 0; constructor(v) { this.v = v; } }
    const providers = [${Array(listeners).fill(provider)}];
    return { Happened, providers, operation: (publish) => () => publish(new Happened(1), 'happened${id}') };`;
  return new Function('sink', text)(sink);
}

exports.prepare = async (name, workload, sink) => {
  require('reflect-metadata');
  const { Injectable, Module } = require('@nestjs/common');
  const listeners = parseInt(workload);
  const { keyword, awaited } = exports.kinds[workload.replace(/^\d+ /, '')];
  const subject = exports.subjects[name]();
  const features = Array.from({ length: CLASSES }, (_, id) => feature(id, listeners, keyword, sink));
  for (const { Happened, providers } of features) {
    for (const Provider of providers) {
      const { prototype } = Provider;
      subject.decorator(Happened)(prototype, 'handle', Object.getOwnPropertyDescriptor(prototype, 'handle'));
      Injectable()(Provider);
    }
  }
  class App {}
  Module({ imports: [subject.module], providers: features.flatMap(({ providers }) => providers) })(App);
  const app = await require('@nestjs/core').NestFactory.createApplicationContext(App, { logger: false });
  const operations = features.map(({ operation }) => operation(subject.publisher(app, awaited)));
  // A turn ends only when every listener's promise has settled.
  const run = async (n) => {
    for (let i = 0; i < n; i++) {
      if (awaited) for (let j = 0; j < CLASSES; j++) await operations[j]();
      else for (let j = 0; j < CLASSES; j++) operations[j]();
      if (i % 4 === 3) await settled();
    }
    await settled();
  };
  return { calls: CLASSES * listeners, operations: CLASSES, warmUps: 6, run };
};
