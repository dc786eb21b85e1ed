// The blocks of docs/recipes.md, each with its real library.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { transformSync } from 'esbuild';
import { JSDOM } from 'jsdom';
import { createDatabase } from '../../../.build/postgres.mjs';
import { blockOfManual, compileFromManual, folderWith, importFromManual, node, PROJECT, tool } from '../support.js';

const load = createRequire(join(PROJECT, 'package.json'));
const { eventsOf, ListenerSupport } = load('listener-support');
const { ApplicationContext } = load('listener-support/application');
const { PropertyChangeSupport } = load('listener-support/beans');

test('React: under StrictMode a change renders and is heard once, and unmounting leaves no listener', async (t) => {
  const { window } = new JSDOM();
  const globals = { window, document: window.document, navigator: window.navigator, IS_REACT_ACT_ENVIRONMENT: true };
  for (const [name, value] of Object.entries(globals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
    t.after(() => delete globalThis[name]);
  }
  const log = t.mock.method(console, 'log', () => {});
  const { act, createElement, StrictMode, useSyncExternalStore } = await import('react');
  const { createRoot } = await import('react-dom/client');
  const { useTarget, useTargetLog } = await importFromManual('recipes.md', "from 'react'");
  const thermostat = { target: 20 };
  thermostat.changes = new PropertyChangeSupport(thermostat);
  const door = Object.assign(new (ListenerSupport('Door'))(), { state: 'closed' });
  const subscribe = (onChange) => door.addDoorListener(onChange).dispose;
  function Panel() {
    useTargetLog(thermostat);
    return `${useTarget(thermostat)} ${useSyncExternalStore(subscribe, () => door.state)}`;
  }
  const element = window.document.createElement('div');
  const root = createRoot(element);
  const counts = () => [thermostat.changes.getPropertyChangeListeners('target').length, door.getDoorListeners().length];

  await act(() => root.render(createElement(StrictMode, null, createElement(Panel))));
  assert.deepEqual([element.textContent, counts()], ['20 closed', [2, 1]]);
  await act(() => thermostat.changes.firePropertyChange('target', 20, (thermostat.target = 22)));
  assert.equal(element.textContent, '22 closed');
  await act(() => door.fireDoorEvent('changed', (door.state = 'open')));
  assert.deepEqual([element.textContent, log.mock.calls.map((call) => call.arguments)], ['22 open', [[22]]]);
  await act(() => root.unmount());
  assert.deepEqual(counts(), [0, 0]);
});

test("an HTTP server: each listener logs its own request's id, and SIGTERM drains", async (t) => {
  const { url, drop } = await createDatabase();
  const folder = folderWith('http', {
    'main.mjs': `
      import { setTimeout as sleep } from 'node:timers/promises';
      import { ApplicationContext } from 'listener-support/application';
      import { addTransactionalListener, pgTransactions } from 'listener-support/transaction';
      import pg from 'pg';
      import { log, serve } from '${compileFromManual('recipes.md', 'node:http')}';
      const pool = new pg.Pool({ connectionString: process.argv[2], max: 3 });
      const context = new ApplicationContext();
      addTransactionalListener(context, Number, (n) => sleep(300).then(() => log('mail ' + n)), { async: true });
      const server = serve(context, pgTransactions(pool), async ({ url }, tx) => {
        const n = Number(url.slice(1));
        await tx.query('select pg_sleep(0.02)');
        context.publishEvent(n);
        if (n % 3 === 0) throw 'refused';
        return 'placed';
      }, () => pool.end());
      let requests = 0;
      server.on('request', () => ++requests === 30 && console.log('all arrived'));
      server.listen(0, '127.0.0.1', () => console.log(server.address().port));`,
  });
  const server = spawn(process.execPath, ['main.mjs', url], { cwd: folder, stdio: ['ignore', 'pipe', 'inherit'] });
  t.after(() => (server.kill('SIGKILL'), drop()));
  const exited = once(server, 'exit');
  const ids = Array.from({ length: 30 }, (_, n) => n);
  const lines = [];
  let responses;
  for await (const line of createInterface(server.stdout)) {
    if (!responses)
      responses = Promise.all(
        ids.map((n) => fetch(`http://127.0.0.1:${line}/${n}`, { headers: { 'x-request-id': `r${n}` } })),
      );
    else if (line === 'all arrived') server.kill('SIGTERM');
    else lines.push(line);
  }

  assert.deepEqual(await exited, [0, null]);
  assert.deepEqual(
    (await responses).map(({ status }) => status),
    ids.map((n) => (n % 3 ? 200 : 500)),
  );
  assert.deepEqual(lines.sort(), ids.map((n) => `[r${n}] ${n % 3 ? `mail ${n}` : 'failed: refused'}`).sort());
});

test("OpenTelemetry: each kind of listener has a span under its request's, which ends with the call", async (t) => {
  const { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } =
    await import('@opentelemetry/sdk-trace-node');
  const { addTransactionalListener, TransactionTemplate } = load('listener-support/transaction');
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  provider.register();
  t.after(() => provider.shutdown());
  const tracer = provider.getTracer('test');
  const context = new ApplicationContext({ asyncExceptionHandler() {} });
  (await importFromManual('recipes.md', 'traceListeners')).traceListeners(context);
  context.addApplicationListener(Number, () => assert.fail('refused'), { name: 'plain' });
  context.addApplicationListener(Number, () => sleep(5).then(() => tracer.startSpan('query').end()), {
    name: 'async',
    async: true,
  });
  addTransactionalListener(context, Number, () => sleep(5).then(assert.fail), { name: 'after commit' });
  const transactions = new TransactionTemplate((work) => work('tx'));
  const request = (n) =>
    tracer.startActiveSpan(`request ${n}`, (span) =>
      transactions.execute(() => assert.throws(() => context.publishEvent(n), /refused/)).finally(() => span.end()),
    );
  await Promise.all([1, 2].map(request));
  await context.close();
  await provider.forceFlush();

  const spans = exporter.getFinishedSpans();
  const pathOf = (span) => {
    const parent = spans.find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
    return `${parent ? `${pathOf(parent)} > ` : ''}${span.name}${span.status.code === 2 ? ' failed' : ''}`;
  };
  const expected = ['', ' > after commit failed', ' > async', ' > async > query', ' > plain failed'];
  assert.deepEqual(
    spans.map(pathOf).sort(),
    [1, 2].flatMap((n) => expected.map((path) => `request ${n}${path}`)),
  );
});

test('slow listeners are logged, whether they block, wait or fail, and no error is lost', async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const warn = t.mock.method(console, 'warn', () => {});
  const context = new ApplicationContext();
  // The block continues the one that has timeCalls.
  const source = ['function timeCalls', 'logSlowListeners'].map((text) => blockOfManual('recipes.md', text)).join('');
  const folder = folderWith('slow-listeners', { 'main.mjs': transformSync(source, { loader: 'ts' }).code });
  (await import(pathToFileURL(join(folder, 'main.mjs')))).logSlowListeners(context);
  const listeners = {
    quick: () => (now += 99),
    blocking: () => (now += 100),
    waiting: () => sleep(1).then(() => (now += 200)),
    throwing: () => assert.fail(String((now += 300))),
    rejecting: () => sleep(1).then(() => assert.fail(String((now += 400)))),
  };
  for (const listener of Object.values(listeners)) context.addApplicationListener(Number, listener);
  await assert.rejects(context.publishEventAsync(1), ({ errors }) => errors.length === 2);
  assert.deepEqual(
    warn.mock.calls.map((call) => call.arguments[0]),
    ['blocking took 100 ms', 'waiting took 200 ms', 'throwing took 300 ms', 'rejecting took 400 ms'],
  );
});

test('Jest: the six tests pass', () => {
  const folder = dirname(fileURLToPath(compileFromManual('recipes.md', 'jest.fn', 'cjs')));
  const config = JSON.stringify({ rootDir: folder, testRegex: 'main.cjs$', transform: {} });
  assert.equal(JSON.parse(node(folder, tool('jest/bin/jest.js'), '-c', config, '--json')).numPassedTests, 6);
});

test('node:events: the counterparts do the same', async () => {
  const [emitter, source] = [new EventEmitter(), new (ListenerSupport({ allowDuplicates: true }))()];
  const [theirs, ours] = [[], []];
  const [f, g, h] = ['f', 'g', 'h'].map(
    (name) =>
      (...args) =>
        theirs.push([name, ...args]),
  );
  const [F, G, H] = ['f', 'g', 'h'].map((name) => ({ opened: (...args) => ours.push([name, ...args]) }));
  emitter.on('opened', f).on('opened', f).once('opened', g).prependListener('opened', h);
  for (const args of [[F], [F], [G, { once: true }], [H, { order: 0 }]]) source.addListener(...args);
  const waiting = [
    once(emitter, 'opened'),
    on(emitter, 'opened').next(),
    eventsOf(source).next('opened'),
    eventsOf(source).stream('opened').next(),
  ];
  for (const n of [1, 2]) {
    emitter.emit('opened', n, 'b');
    source.fire('opened', n, 'b');
    emitter.off('opened', h);
    source.removeListener(H);
  }
  const [[first], streamed, next, ourStreamed] = await Promise.all(waiting);
  assert.deepEqual(
    [ours, source.getListeners().length, next, ourStreamed.value],
    [theirs, emitter.listenerCount('opened'), first, streamed.value[0]],
  );
  source.removeAllListeners();
  assert.equal(source.hasListeners(), false);
});

test('the ticker connects for its first listener, and disconnects however the last one goes', async () => {
  const { Ticker } = await importFromManual('recipes.md', 'class Ticker');
  const trace = [];
  let send;
  const { events } = new Ticker((onPrice) => ((send = onPrice), trace.push('on'), () => trace.push('off')));
  const controller = new AbortController();
  events.on('quoted', assert.fail).dispose();
  events.on('quoted', (price) => trace.push(price), { once: true });
  send(7);
  events.on('quoted', assert.fail, { signal: controller.signal });
  controller.abort();
  assert.deepEqual(trace, ['on', 'off', 'on', 'off', 7, 'on', 'off']);
});

test("with the manual's SWING options, a veto stops the fire and arrives as it is", async () => {
  const options = blockOfManual('from-java.md', 'const SWING').match(/const SWING = (.*);/)[1];
  const { FAIL_FAST, ListenerList } = load('listener-support');
  const list = new ListenerList(runInNewContext(`(${options})`, { FAIL_FAST }));
  const veto = new Error('veto');
  list.add(() => assert.fail('called after the veto'));
  list.add(() => {
    throw veto;
  });
  assert.throws(
    () => list.fire('treeWillExpand'),
    (error) => error === veto,
  );
});
