// The stored format. format-1.json is what version 1 has written, and is never edited.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { CloudEvent } from 'cloudevents';
import { Order } from './service.mjs';
import { until, world } from './support.mjs';

test('every event of version 1, waiting or failed, is delivered', async (t) => {
  const { start, rows } = await world(t);
  const { boss, durable } = await start();
  const { subscriptions, jobs } = JSON.parse(readFileSync(new URL('format-1.json', import.meta.url), 'utf8'));
  await boss.createQueue('mail.dead');
  await boss.createQueue('mail', { deadLetter: 'mail.dead' });
  for (const { event, name } of subscriptions) await boss.subscribe(event, name);
  for (const { queue, data, sourceOutput } of jobs) {
    const id = await boss.send(queue, data);
    if (sourceOutput)
      await rows("update pgboss.job set source_name = 'mail', source_output = $2 where id = $1", id, sourceOutput);
  }

  const heard = {};
  await durable.addListener('mail', Order, ({ data }, { id }) => (heard[id.at(-1)] = data));
  assert.deepEqual(await durable.getFailed('mail'), [
    {
      id: jobs[3].data.id,
      type: 'shop.order',
      time: '2026-12-20T12:00:04.000Z',
      data: { id: 4 },
      error: 'the mail server is busy',
    },
    { id: jobs[4].data.id, type: 'shop.order', time: '2026-12-20T12:00:05.000Z', data: '\0', error: 'bad address' },
  ]);
  assert.equal(await durable.resubmit('mail'), 2);
  await until(() => Object.keys(heard).length === jobs.length);
  assert.deepEqual(heard, {
    1: { id: 1, lines: [{ sku: 'café 🎉', price: 9.5 }], note: null },
    2: { note: 'a\0b\ud800é' },
    3: null,
    4: { id: 4 },
    5: '\0',
  });
});

test('any text arrives as it was sent, in a valid CloudEvent that is kept for a year or more', async (t) => {
  const { start, rows } = await world(t);
  const { context, transactions, durable } = await start();
  const plain = [
    `"'); drop table orders; -- $1 ?`,
    '🎉\u2028\n',
    '\\u0000 \\\\ud800',
    '',
    JSON.parse('{"__proto__":1e308}'),
  ];
  const awkward = ['a\0b', '\\\0', '\ud800', 'x\udfff', { '\0': 1 }];
  const heard = new Map();
  await durable.addListener('mail', Order, ({ data }, { id }) => heard.set(id, data));
  const sent = [...plain, ...awkward];
  for (const data of sent) await transactions.execute(() => context.publishEvent(new Order(data)));
  await until(() => heard.size === sent.length);

  const stored = (await rows('select data from pgboss.job order by created_on')).map(({ data }) => data);
  assert.deepEqual(
    stored.map(({ id }) => heard.get(id)),
    sent,
  );
  stored.forEach((event, i) => {
    const { id, time, ...rest } = event;
    const body =
      i < plain.length ? { data: sent[i] } : { data_base64: Buffer.from(JSON.stringify(sent[i])).toString('base64') };
    assert.deepEqual(rest, {
      specversion: '1.0',
      source: '/shop',
      type: 'shop.order',
      datacontenttype: 'application/json',
      ...body,
    });
    assert.match(id, /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    assert.equal(new Date(time).toISOString(), time);
    assert.ok(new CloudEvent(event, true).validate());
  });
  const queues = await rows('select name from pgboss.queue where retention_seconds >= 365 * 86400 order by 1');
  assert.deepEqual(queues, [{ name: 'mail' }, { name: 'mail.dead' }]);
});
