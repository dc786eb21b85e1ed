import { ApplicationContext } from 'listener-support/application';
import { addTransactionalListener, TransactionPhase, TransactionTemplate } from 'listener-support/transaction';

/** A context and a template that trace to `heard`. Each transaction is an object with a `name`. */
export function fixture(options = {}) {
  const heard = [];
  const uncaught = [];
  let count = 0;
  const open = (kind) => async (work) => {
    const name = `${kind} ${++count}`;
    await null;
    try {
      await work({ name });
    } catch (error) {
      heard.push(`rollback ${name}`);
      throw error;
    }
    heard.push(`commit ${name}`);
  };
  const context = new ApplicationContext({ asyncExceptionHandler: (...args) => uncaught.push(args), ...options });
  const transactions = new TransactionTemplate(open('tx'), { savepoint: (_, work) => open('savepoint')(work) });
  const on = (phase, listener, more = {}) => addTransactionalListener(context, Number, listener, { phase, ...more });
  const tracePhases = (more = {}) => {
    for (const phase of Object.values(TransactionPhase)) on(phase, (n) => void heard.push(`${phase} ${n}`), more);
  };
  return { heard, uncaught, context, transactions, on, tracePhases, publish: (n) => context.publishEvent(n) };
}

/** A database whose commit and rollback take time. A write to a transaction or savepoint that is ending is a fault. */
export function slowDatabase(takeTime, retries = 0) {
  const [rows, faults] = [[], []];
  async function run(work, into, parent) {
    const tx = { parent, saw: [...rows], written: [], ending: false };
    tx.write = (row) => (tx.ending ? faults.push(row) : tx.written.push(row));
    try {
      await work(tx);
    } finally {
      tx.ending = true;
      await takeTime();
    }
    into.push(...tx.written);
  }
  async function begin(work) {
    for (let left = retries; left > 0; left--) await run(work, []).catch(() => {});
    await run(work, rows);
  }
  const transactions = new TransactionTemplate(begin, { savepoint: (tx, work) => run(work, tx.written, tx) });
  return { rows, faults, transactions };
}
