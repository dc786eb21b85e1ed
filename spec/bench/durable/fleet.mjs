// What the options for a fleet cost, each against the same work without it.
import { formOf, Order } from '../../postgres/service.mjs';
import load from '../ours.cjs';
import { addName, counter, inTurns, median, onNewDatabase, publishMany, secondsFor } from './support.mjs';

const { ApplicationContext } = load('/application');
const { DurableEvents } = load('/durable');

/** The service with another context, whose `DurableEvents` has those options. */
function variantOf({ boss, transactions }, { metadata }) {
  const context = new ApplicationContext();
  new DurableEvents(context, { boss, transactions, source: '/shop', metadata }).externalize(
    Order,
    formOf('shop.order'),
  );
  return { context, transactions };
}

async function secondsToDrain({ pool, durable }, count, listener, options) {
  await pool.query('vacuum analyze');
  const { hear, expect } = counter();
  return secondsFor(async () => {
    const all = expect(count);
    await durable.addListener('mail', Order, (event) => (hear(), listener(event)), options);
    await all;
    await durable.whenIdle();
  });
}

const booking = (concurrency) => async (service, transactional) => {
  await service.pool.query('create table booked (id int)');
  await publishMany(service, 1000);
  const book = ({ data }) =>
    service.transactions.execute((tx) => tx.query('insert into booked values ($1)', [data.id]));
  return secondsToDrain(service, 1000, book, { concurrency, transactional });
};

const workloads = {
  'a transactional listener, against a transaction of its own': booking(1),
  'the same with a concurrency of 4': booking(4),
  'storing with metadata, against without'(service, isUsed) {
    const variant = variantOf(service, { metadata: isUsed ? () => ({ tenant: 'acme', user: 42 }) : undefined });
    return secondsFor(() => publishMany(variant, 10_000));
  },
};

export async function fleet() {
  const rows = [];
  for (const [title, run] of Object.entries(workloads)) {
    const seconds = await inTurns([true, false], 5, (isUsed) =>
      onNewDatabase((service) => addName(service).then(() => run(service, isUsed))),
    );
    rows.push([title, median(seconds.true.map((each, turn) => seconds.false[turn] / each))]);
  }
  return [['For a fleet', 'speed'], ...rows];
}
