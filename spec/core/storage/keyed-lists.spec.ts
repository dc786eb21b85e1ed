// The entry points that keep a list for each type, property or class.
import { ApplicationContext, ApplicationEvent } from 'listener-support/application';
import { PropertyChangeSupport } from 'listener-support/beans';
import { DispatchSupport, EventType, TypedEvent } from 'listener-support/dispatch';
import { collectGarbage } from '../../support/collect-garbage.js';

it('a node keeps the handlers of one type when those of all others have left', () => {
  const node = new (DispatchSupport())();
  const types = ['a', 'b', 'c', 'd'].map((name) => new EventType(name));
  const handler = jest.fn();
  for (const type of types) node.addEventHandler(type, handler);
  for (const type of types.slice(1)) node.removeEventHandler(type, handler);
  for (const type of types) node.fireEvent(new TypedEvent(type));
  expect(handler).toHaveBeenCalledTimes(1);
});

it('a property that nobody has listened to has no listeners to get or remove', () => {
  const support = new PropertyChangeSupport({});
  expect(support.getPropertyChangeListeners('x')).toEqual([]);
  expect(support.removePropertyChangeListener('x', () => {})).toBe(false);
});

it.each([undefined, AbortSignal.abort()])(
  'a context keeps no class alive whose listeners have left (%#)',
  async (signal) => {
    const context = new ApplicationContext();
    const listeners = [() => {}, () => {}];
    const reference = (() => {
      class Passing extends ApplicationEvent {}
      for (const listener of listeners) context.addApplicationListener(Passing, listener, { signal });
      return new WeakRef(Passing);
    })();
    for (const listener of listeners) context.removeApplicationListener(listener);
    await collectGarbage();
    expect(reference.deref()).toBeUndefined();
    await context.close();
  },
);
