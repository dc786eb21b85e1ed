import { createDatabase } from '../../../.build/postgres.mjs';
import { Order, startService } from '../../postgres/service.mjs';

export { median } from '../turns.cjs';

export function counter() {
  let left, done;
  return {
    hear: () => void (--left === 0 && done()),
    expect: (count) => new Promise((resolve) => ([left, done] = [count, resolve])),
  };
}

export async function onNewDatabase(action) {
  const { url, drop } = await createDatabase();
  const service = await startService(url, { asyncExceptionHandler() {} });
  return action(service, url).finally(() => service.stop().then(drop));
}

export async function secondsFor(action) {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

/** Makes the name `mail`, and leaves it without a worker. */
export async function addName({ durable }, options) {
  (await durable.addListener('mail', Order, () => {}, options)).dispose();
  await durable.whenIdle();
}

export const publishMany = ({ context, transactions }, count, data = (id) => ({ id })) =>
  transactions.execute(() => {
    for (let id = 0; id < count; id++) context.publishEvent(new Order(data(id)));
  });

/** The heap that is in use after a full collection, in MB. */
export function retained() {
  globalThis.gc();
  return process.memoryUsage().heapUsed / 1e6;
}

/** Runs every subject in turn, several times over, and gives each one's results. */
export async function inTurns(subjects, turns, run) {
  const results = Object.fromEntries(subjects.map((subject) => [subject, []]));
  for (let turn = 0; turn < turns; turn++) for (const subject of subjects) results[subject].push(await run(subject));
  return results;
}
