// The template's own cost, around a begin that does nothing.
const load = require('../ours.cjs');

/** A function that publishes `events` events in a transaction, each to one AFTER_COMMIT listener, and then awaits `pause`. */
function holding(events, count) {
  const { addTransactionalListener, TransactionTemplate } = load('/transaction');
  const context = new (load('/application').ApplicationContext)({ maxPending: Infinity });
  const transactions = new TransactionTemplate((work) => work('tx'));
  addTransactionalListener(context, Number, count);
  return (pause) =>
    transactions.execute(() => {
      for (let i = 0; i < events; i++) context.publishEvent(i);
      return pause;
    });
}

exports.holding = holding;
exports.subjects = { 'an empty transaction': 0, 'with one held event': 1 };

exports.prepare = (subject, _, sink) => {
  const calls = exports.subjects[subject];
  const execute = holding(calls, () => void (sink.calls = (sink.calls + 1) | 0));
  return {
    calls,
    async run(n) {
      for (let i = 0; i < n; i++) await execute();
    },
  };
};
