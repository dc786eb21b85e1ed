// A million rounds of add, fire, fail, abort and dispose: `node --expose-gc soak.cjs ENTRY`.
// Prints the heap after a tenth of them and after all.
const load = require('./ours.cjs');

const ROUNDS = 1_000_000;
let failures = 0;
const exceptionHandler = () => void failures++;

// Each has `add(listener, options, round)` and `fire(round)`, on objects that live through all rounds.
const entries = {
  core() {
    const source = new (load().ListenerSupport({ exceptionHandler }))();
    return { add: (listener, options) => source.addListener(listener, options), fire: () => source.fire('m', 1) };
  },
  beans() {
    const support = new (load('/beans').PropertyChangeSupport)({}, { exceptionHandler, queueNested: true });
    return {
      add: (listener, options, round) => support.addPropertyChangeListener(`name ${round}`, listener, options),
      fire: (round) => support.firePropertyChange(`name ${round}`, 1, 2),
    };
  },
  awt() {
    const { ActionEvent } = load('/awt');
    const button = new (load().ListenerSupport('Action', { exceptionHandler }))();
    return {
      add: (listener, options) => button.addActionListener(listener, options),
      fire: () =>
        button.forEachActionListener((listener) => listener.actionPerformed(new ActionEvent(button, 1001, 'go'))),
    };
  },
  dispatch() {
    const { DispatchSupport, EventType, TypedEvent } = load('/dispatch');
    const type = EventType.builder('type').exceptionHandler(exceptionHandler).build();
    const Node = DispatchSupport();
    const [root, leaf] = [new Node(), new Node()];
    leaf.getEventParent = () => root;
    return {
      add: (listener, options, round) =>
        round % 2 ? root.addEventHandler(type, listener, options) : type.addCallback(listener, options),
      fire: (round) => (round % 2 ? leaf.fireEvent(new TypedEvent(type)) : type.trigger(new TypedEvent(type))),
    };
  },
  application() {
    const context = new (load('/application').ApplicationContext)({ exceptionHandler });
    return {
      add: (listener, options, round) =>
        context.addApplicationListener(Number, listener, { ...options, async: round % 2 > 0 }),
      fire: (round) => (context.publishEvent(round), round % 100 === 99 && context.whenIdle()),
    };
  },
  transaction() {
    const { addTransactionalListener, TransactionTemplate } = load('/transaction');
    const context = new (load('/application').ApplicationContext)({ exceptionHandler });
    const transactions = new TransactionTemplate((work) => work('tx'));
    const work = (round) => (context.publishEvent(round), round % 2 && Promise.reject('roll back'));
    return {
      add: (listener, options) =>
        addTransactionalListener(context, Number, listener, { ...options, phase: 'AFTER_COMPLETION' }),
      fire: (round) => transactions.execute(() => work(round)).catch(() => {}),
    };
  },
};

async function soak({ add, fire }) {
  const { signal: lasting } = new AbortController();
  const heaps = [];
  let calls = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const controller = new AbortController();
    add(
      () => {
        throw 'failed';
      },
      { signal: controller.signal },
      round,
    );
    const subscription = add(() => void calls++, { signal: lasting }, round);
    await fire(round);
    controller.abort('done');
    subscription.dispose();
    if (round + 1 !== ROUNDS / 10 && round + 1 !== ROUNDS) continue;
    await new Promise(setImmediate);
    globalThis.gc();
    heaps.push(process.memoryUsage().heapUsed);
  }
  if (calls !== ROUNDS || failures !== ROUNDS) throw new Error(`${calls} calls and ${failures} failures arrived.`);
  console.log(JSON.stringify(heaps));
}

if (require.main === module) void soak(entries[process.argv[2]]());
else module.exports = Object.keys(entries);
