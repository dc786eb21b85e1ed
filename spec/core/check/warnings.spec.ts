let eventStream, ListenerList, ListenerSupport, nextEvent, ApplicationContext, ApplicationEvent, Async, EventListener;
let Order, PropertyChangeSupport, VetoableChangeSupport, DispatchSupport, addTransactionalListener, TransactionTemplate;
let warn, context, type, OrderPlaced, Service, Forgetful, Ordered;

// No warning is given twice, so each test gets a toolkit of its own.
beforeEach(async () => {
  jest.resetModules();
  ({ eventStream, ListenerList, ListenerSupport, nextEvent } = await import('listener-support'));
  ({ ApplicationContext, ApplicationEvent, Async, EventListener, Order } =
    await import('listener-support/application'));
  ({ PropertyChangeSupport, VetoableChangeSupport } = await import('listener-support/beans'));
  ({ addTransactionalListener, TransactionTemplate } = await import('listener-support/transaction'));
  const dispatch = await import('listener-support/dispatch');
  ({ DispatchSupport } = dispatch);
  warn = jest.spyOn(console, 'warn').mockImplementation();
  context = new ApplicationContext();
  type = new dispatch.EventType('type');
  ({ OrderPlaced, Service, Forgetful, Ordered } = declareClasses());
});

const f = () => {};
const node = () => new (DispatchSupport())();
class Invoice {}
// A class as ES5 has it.
function Mailer() {}
Mailer.prototype.handle = f;

function declareClasses() {
  class OrderPlaced extends ApplicationEvent {}
  class Returned extends ApplicationEvent {}
  class Service {
    @EventListener(Number)
    hear() {
      return [Returned];
    }
  }
  class Forgetful extends Service {
    @(() => function wrapper() {})
    @Async()
    send() {}
  }
  class Ordered extends Service {
    @Order(1)
    send() {}
  }
  return { OrderPlaced, Service, Forgetful, Ordered };
}

it('warns of nothing in right use', async () => {
  const { signal } = new AbortController();
  const all = { order: 1, once: true, signal, weak: true };
  const list = new ListenerList({ allowDuplicates: true, skipRemoved: true, leakThreshold: 9, onFirstListener: f });
  list.add(new (class Adapter {})(), all);
  list.add({ opened() {} }, new AbortController());
  list.add(f, Object.create(null));
  list.fire('closed');
  [new Service()].forEach(context.register, new ApplicationContext());
  new ApplicationContext().register(new Service(), null);
  type.addCallback({});
  type.addCallback({ handle: undefined, name: 'set later' });
  type.addCallback(new Proxy({ name: 'mock' }, { get: () => f }));
  context.addApplicationListener(Number, { onApplicationEvent: f }, { ...all, condition: f, async: true });
  context.publishEvent(function callback() {});
  context.removeApplicationListener(function listener() {});
  class Counter {
    @EventListener(Symbol)
    hear() {
      return 'a result that is no event';
    }
  }
  context.register(new Counter());
  context.publishEvent(Symbol('a payload'));
  addTransactionalListener(context, Number, f, { phase: 'AFTER_COMMIT', fallbackExecution: false });
  await new TransactionTemplate((work) => work('tx')).execute(f, { propagation: 'NESTED' });
  context.addApplicationListener(Function, f);
  new ApplicationContext({ parent: context }).publishEvent(class Plugin {});
  expect(warn).not.toHaveBeenCalled();
});

it.each([
  [() => new ListenerList().add(f, { onec: true }), /"onec" is ignored.*{ order, once, signal, weak }/],
  [() => new ListenerList().add(f, new AbortController().signal), /AbortSignal that was given as options.*signal/],
  [() => new ListenerList({ onFirst: f }), /"onFirst".*exceptionHandler.*onFirstListener/],
  [() => ListenerSupport('Door', { onLastListener: f }), /"onLastListener".*skipRemoved/],
  [() => void nextEvent(() => f, { timeout: 1 }), /"timeout".*{ signal }\.$/],
  [() => eventStream(() => f, { size: 1 }), /"size".*capacity/],
  [() => new PropertyChangeSupport({}, { equal: f }), /"equal".*equals/],
  [() => new VetoableChangeSupport({}, { exceptionHandler: f }), /"exceptionHandler".*equals/],
  [() => node().addEventHandler(type, f, { capture: true }), /"capture"/],
  [() => new ApplicationContext({ executor: {} }), /"executor".*taskExecutor/],
  [() => new ApplicationContext(context), /ApplicationContext that was given as options.*parent/],
  [() => context.addApplicationListener(Number, f, { asnyc: true }), /"asnyc".*once.*condition, async/],
  [() => void context.close({ timout: 1 }), /"timout".*timeout/],
  [
    () => void new TransactionTemplate((work) => work(1)).execute(f, { nested: true }),
    /"nested".*{ propagation } and { isolation }/,
  ],
  [() => EventListener(Number, { order: 1 }), /"order".*condition/],
  [
    () => new VetoableChangeSupport({}).addVetoableChangeListener({ propertyChange() {} }),
    /{ propertyChange }.*vetoableChange\(event\)/,
  ],
  [
    () => new PropertyChangeSupport({}).addPropertyChangeListener('x', new Invoice()),
    /Invoice.*propertyChange\(event\)/,
  ],
  [() => type.addCallback({ name: 'x', callback() {} }), /{ name, callback }.*handle\(event\), or add a function\.$/],
  [() => node().addEventFilter(type, { filter() {} }), /{ filter }.*handle\(event\)/],
  [() => node().setEventHandler(type, { handleEvent() {} }), /{ handleEvent }.*handle\(event\)/],
  [() => context.addApplicationListener(Number, new Service()), /Service.*onApplicationEvent.*register\(object\)/],
  [() => context.addApplicationListener(Number, Service), /class Service was added as a listener.*new Service\(/],
  [() => type.addCallback(Invoice), /class Invoice was added as a listener/],
  [() => type.addCallback(Mailer), /class Mailer was added as a listener/],
  [() => context.publishEvent(OrderPlaced), /Write new OrderPlaced\(/],
  [() => void context.publishEventAsync(Invoice), /Write new Invoice\(/],
  [() => (context.register(new Service()), context.publishEvent(1)), /Write new Returned\(/],
  [() => context.removeApplicationListener(OrderPlaced, f), /Pass the listener alone/],
  [() => context.removeApplicationListener(context.addApplicationListener(Number, f)), /Call its dispose/],
  [() => context.register(new Service(), { once: true }), /register has no options/],
  [() => node().setEventHandler(type, f, { once: true }), /setEventHandler has no options/],
  [() => DispatchSupport(Invoice, { exceptionHandler: f }), /DispatchSupport has no options/],
  [() => new PropertyChangeSupport({}).removePropertyChangeListener(f, 'x'), /Write the name first/],
  [() => context.register(new Forgetful()), /Forgetful.send.*Add @EventListener/],
  [() => context.register(new Ordered()), /Ordered.send.*Add @EventListener/],
])('warns of a mistake once, and throws nothing (%#)', (mistake, message) => {
  mistake();
  mistake();
  expect(warn.mock.calls).toEqual([[expect.stringMatching(message)]]);
});
