import { ListenerList, ListenerSupport, ProtectedListenerSupport } from 'listener-support';
import { DispatchSupport } from 'listener-support/dispatch';
import { thrownBy, throwing, tracer } from '../../support/outcomes.js';

const methodsOf = (Class) => Object.getOwnPropertyNames(Class.prototype).join(' ');

it('generates nothing that fires', () => {
  expect(methodsOf(ProtectedListenerSupport('Door'))).toBe(
    'constructor addDoorListener removeDoorListener removeAllDoorListeners getDoorListeners hasDoorListeners listenerList',
  );
  expect(methodsOf(ProtectedListenerSupport())).toBe(
    'constructor addListener removeListener removeAllListeners getListeners hasListeners listenerList',
  );
});

it('shows its listeners in one ListenerList, which has its options', async () => {
  const { heard, say } = tracer();
  const exceptionHandler = (error) => heard.push(`handled ${error}`);
  const [plot, other] = [1, 2].map(() => new (ProtectedListenerSupport('Change', { exceptionHandler }))());
  const list = plot.listenerList('Change');
  plot.addChangeListener(throwing('boom'));
  list.add(say('added to the list'));
  other.listenerList('Change').fire('changed');
  list.forEach((listener) => listener.changed());
  await list.fireAsync('changed');
  expect(heard).toEqual(['handled boom', 'added to the list', 'handled boom', 'added to the list']);
  expect([list instanceof ListenerList, list === plot.listenerList('Change')]).toEqual([true, true]);
  expect(plot.getChangeListeners()).toEqual(list.toArray());
});

it("leaves a base's own fire methods alone, and lets its constructor fire", () => {
  const { heard, say } = tracer();
  class Plot {
    constructor() {
      this.addChangeListener(say('heard'));
      this.fireChangeEvent();
    }
    fireChangeEvent() {
      this.listenerList('Change').fire('changed');
    }
  }
  new (ProtectedListenerSupport('Change', Plot))().fireChangeEvent();
  expect(heard).toEqual(['heard', 'heard']);
});

it.each(['PPP', 'PLP', 'LPL', 'LLP', 'PPL'])('stacks with itself (P) and with ListenerSupport (L): %s', (kinds) => {
  const { heard, say } = tracer();
  const names = ['A', undefined, 'C'];
  const mix = (Base, kind, i) => (kind === 'P' ? ProtectedListenerSupport : ListenerSupport)(names[i], Base);
  const source = new ([...kinds].reduce(mix, undefined))();
  for (const name of names) source[`add${name ?? ''}Listener`](say(name));
  names.forEach((name, i) => {
    if (kinds[i] === 'P') return source.listenerList(name).fire('m');
    expect(() => source.listenerList(name)).toThrow(TypeError);
    source[name ? `fire${name}Event` : 'fire']('m');
  });
  expect(heard).toEqual(names);
});

it('stacks on a class that overrides listenerList', () => {
  class Lower extends ProtectedListenerSupport('A') {
    listenerList(name) {
      return super.listenerList(name);
    }
  }
  const source = new (ProtectedListenerSupport('B', Lower))();
  source.addAListener({});
  expect([source.listenerList('A').size, source.listenerList('B').size]).toEqual([1, 0]);
});

it('says which names it has when it is asked for another', () => {
  const source = new (ProtectedListenerSupport(ProtectedListenerSupport('Change')))();
  expect(thrownBy(() => source.listenerList('Chnage'))).toEqual(
    new TypeError(
      "Expected the name of a ProtectedListenerSupport of this class, as in listenerList('Change') or listenerList(), but got string Chnage.",
    ),
  );
  expect(() => new (ProtectedListenerSupport('Change'))().listenerList()).toThrow(/but got undefined/);
});

it('replaces no member of a base', () => {
  class Own {
    listenerList() {}
  }
  expect(() => ProtectedListenerSupport(Own)).toThrow(/would replace Own's listenerList\. Rename/);
  expect(() => ProtectedListenerSupport('A', ListenerSupport('A'))).toThrow(
    /^ProtectedListenerSupport would replace AListenerSupport's addAListener/,
  );
});

it('each mixin names its class', () => {
  class Audited {}
  const classes = [
    ListenerSupport(),
    ListenerSupport('Closed', Audited),
    ProtectedListenerSupport('Change'),
    DispatchSupport(),
    DispatchSupport(Audited),
  ];
  expect(classes.map(({ name }) => name)).toEqual([
    'ListenerSupport',
    'AuditedWithClosedListenerSupport',
    'ChangeListenerSupport',
    'DispatchSupport',
    'AuditedWithDispatchSupport',
  ]);
});

it('refuses a base whose field would hide listenerList, but not one that only binds its methods', () => {
  class Component {
    listenerList = [];
  }
  class Binding {
    constructor() {
      this.listenerList = this.listenerList.bind(this);
    }
  }
  expect(() => new (ProtectedListenerSupport(Component))()).toThrow(/hidden by Component's listenerList\. Rename/);
  class WithGetter extends ProtectedListenerSupport(Date) {
    get listenerList() {
      return super.listenerList();
    }
  }
  expect(new WithGetter().listenerList.size).toBe(0);
  expect(new (ProtectedListenerSupport(Binding))().listenerList().size).toBe(0);
});
