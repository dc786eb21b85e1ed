import { eventsOf, eventStream, ListenerList, ListenerSupport, nextEvent } from 'listener-support';
import { ApplicationContext, ApplicationEvent, Async, EventListener, Order } from 'listener-support/application';
import { PropertyChangeSupport, VetoableChangeSupport } from 'listener-support/beans';
import { DispatchSupport, EventType } from 'listener-support/dispatch';
import { addTransactionalListener, TransactionTemplate } from 'listener-support/transaction';
import { rejectionOf } from '../../support/outcomes.js';

let context, list, type;

beforeEach(() => {
  context = new ApplicationContext();
  list = new ListenerList();
  type = new EventType('type');
});

const f = () => {};
const node = () => new (DispatchSupport())();
class Invoice {}
// A class as ES5 has it.
function Mailer() {}
Mailer.prototype.handle = f;

class OrderPlaced extends ApplicationEvent {}
class Service {
  @EventListener(Number)
  hear() {}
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

it('refuses nothing in right use', async () => {
  const { signal } = new AbortController();
  const all = { order: 1, once: true, signal, weak: true };
  list = new ListenerList({ allowDuplicates: true, skipRemoved: true, leakThreshold: 9, onFirstListener: f });
  const subscriptions = [
    list.add(new (class Adapter {})(), all),
    list.add({ opened() {} }, new AbortController()),
    list.add(function plain() {}, Object.create(null)),
    type.addCallback(new Proxy({ name: 'mock' }, { get: () => f })),
    context.addApplicationListener(Symbol, { onApplicationEvent: f }, { ...all, condition: f, async: true }),
    addTransactionalListener(context, Number, f, { phase: 'AFTER_COMMIT', fallbackExecution: false }),
    context.addApplicationListener(Function, f),
  ];
  list.fire('closed');
  context.publishEvent(function callback() {});
  context.publishEvent(Symbol('a payload'));
  await new TransactionTemplate((work) => work('tx')).execute(f, { propagation: 'NESTED' });
  new ApplicationContext({ parent: context }).publishEvent(class Plugin {});
  expect(subscriptions.filter(({ active }) => !active)).toEqual([]);
});

it.each([
  [() => list.add(f, { onec: true }), /no option "onec".*{ order, once, signal, weak }/],
  [() => list.add(f, new AbortController().signal), /options.*signal.*got object AbortSignal/],
  [() => list.add(Promise.resolve(f)), /promise.*Await it/],
  [() => context.publishEvent([new Invoice()]), /array.*no listener/],
  [() => context.register(new Service(), { once: true }), /register has no options/],
  [() => context.addInterceptor(f, { once: true }), /addInterceptor has no options/],
  [() => node().setEventHandler(type, f, { once: true }), /setEventHandler has no options/],
  [() => DispatchSupport(Invoice, { exceptionHandler: f }), /DispatchSupport has no options/],
  [() => list.add(Invoice), /class Invoice.*new Invoice\(/],
  [() => list.add(function* lazy() {}), /lazy is a generator/],
  [() => list.add(async function* lazy() {}.bind(null)), /lazy is a generator/],
  [() => eventsOf(list).on('m', Invoice), /class Invoice/],
  [() => eventsOf(list).on('m', function* lazy() {}), /lazy is a generator/],
  [() => type.addCallback(function* lazy() {}), /lazy is a generator/],
  [() => node().setEventHandler(type, function* lazy() {}), /lazy is a generator/],
  [() => context.addApplicationListener(Number, function* lazy() {}), /lazy is a generator/],
  [() => list.remove(new ListenerList().add(f)), /Subscription. Call dispose/],
  [() => new (ListenerSupport())().removeListener(new ListenerList().add(f)), /Call dispose/],
  [() => type.removeCallback(type.addCallback(f)), /Call dispose/],
  [() => node().removeEventHandler(type, type.addCallback(f)), /Call dispose/],
  [() => new PropertyChangeSupport({}).removePropertyChangeListener('x', type.addCallback(f)), /Call dispose/],
  [() => type.addCallback({}), /handle\(event\)/],
  [() => type.addCallback({ handle: undefined }), /{ handle }.*handle\(event\)/],
  [() => new ListenerList({ onFirst: f }), /"onFirst".*exceptionHandler.*onFirstListener/],
  [() => ListenerSupport('Door', { onLastListener: f }), /"onLastListener".*skipRemoved/],
  [() => nextEvent(() => f, { timeout: 1 }), /"timeout".*{ signal }\.$/],
  [() => eventStream(() => f, { size: 1 }), /"size".*capacity/],
  [() => new PropertyChangeSupport({}, { equal: f }), /"equal".*equals/],
  [() => new VetoableChangeSupport({}, { exceptionHandler: f }), /"exceptionHandler".*equals/],
  [() => node().addEventHandler(type, f, { capture: true }), /"capture"/],
  [() => new ApplicationContext({ executor: {} }), /"executor".*taskExecutor/],
  [() => new ApplicationContext(context), /options.*parent.*got object ApplicationContext/],
  [() => context.addApplicationListener(Number, f, { asnyc: true }), /"asnyc".*once.*condition, async/],
  [() => context.close({ timout: 1 }), /"timout".*timeout/],
  [() => new TransactionTemplate((work) => work(1)).execute(f, { nested: true }), /"nested".*propagation, isolation/],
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
  [
    () => context.addApplicationListener(Number, Service),
    /class Service cannot be called as a listener.*new Service\(/,
  ],
  [() => type.addCallback(Invoice), /class Invoice cannot be called as a listener/],
  [() => type.addCallback(Mailer), /class Mailer cannot be called as a listener/],
  [() => context.publishEvent(OrderPlaced), /Write new OrderPlaced\(/],
  [() => context.publishEventAsync(Invoice), /Write new Invoice\(/],
  [() => context.removeApplicationListener(OrderPlaced, f), /Pass the listener alone/],
  [() => context.removeApplicationListener(type.addCallback(f)), /Call dispose/],
  [() => new PropertyChangeSupport({}).removePropertyChangeListener(f, 'x'), /Write the name first/],
  [() => context.register(new Forgetful()), /Forgetful.send.*Add @EventListener/],
  [() => context.register(new Ordered()), /Ordered.send.*Add @EventListener/],
])('a mistake is a TypeError, which adds nothing (%#)', async (mistake, message) => {
  const error = await rejectionOf((async () => mistake())());
  expect(error).toMatchObject({ name: 'TypeError', message: expect.stringMatching(message) });
  expect([list.size, context.getApplicationListeners()]).toEqual([0, []]);
});
