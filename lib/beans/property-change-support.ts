import { checkInteger, checkOptions, type NOMINAL } from '../base/index.js';
import type { EventListener, ExceptionHandler, Listener, ListenerOptions, Subscription } from '../core/index.js';
import {
  ChangeListeners,
  listenersOf,
  setListeners,
  type ElementOf,
  type EqualityOptions,
  type NameOf,
} from './notifying/change-listeners.js';
import { IndexedPropertyChangeEvent, type PropertyChangeEvent } from './property-change-event.js';

/** Hears that a bound property of the type `V` has changed. */
export interface PropertyChangeListener<V = unknown> extends EventListener {
  // Declared as a property, so that its parameter is checked strictly. A class may implement it as a method.
  propertyChange: (event: PropertyChangeEvent<V>) => void;
}

/** The options of `PropertyChangeSupport`. `V` is the type of the bean's properties. */
export interface PropertyChangeSupportOptions<V = unknown> extends EqualityOptions<V | ElementOf<V>> {
  /** Hears of each listener that fails. Default: `THROW_EVENT_EXCEPTIONS`. */
  readonly exceptionHandler?: ExceptionHandler | undefined;
  /** Queues a change that is made during a fire until that fire ends, so that listeners hear changes in order. */
  readonly queueNested?: boolean | undefined;
}

/** What a listener for one property of the type `V` hears. */
type EventOf<V> = PropertyChangeEvent<V> | IndexedEventOf<V>;
type IndexedEventOf<V> = V extends readonly (infer E)[] ? IndexedPropertyChangeEvent<E> : never;
/** The event `E` of the property `N`. Not shared, so that a user's .d.ts files spell it out rather than import it. */
type OfProperty<N, E> = { readonly propertyName: N; getPropertyName(): N } & E;
/** What a listener for all properties hears: a union that `propertyName` narrows, if `Props` has names. */
type AnyEventOf<Props> = string extends keyof Props
  ? PropertyChangeEvent
  : | { [K in NameOf<Props>]: OfProperty<K, EventOf<Props[K]>> }[NameOf<Props>]
    | OfProperty<null, PropertyChangeEvent | IndexedPropertyChangeEvent>;
type ListenerOf<E> = { propertyChange: (event: E) => void } | ((event: E) => unknown);

/** Keeps and notifies the listeners of a bean's bound properties. `Props` gives the properties' names and types. */
export class PropertyChangeSupport<Props extends object = Record<string, unknown>> {
  declare private readonly [NOMINAL]: never;

  /** @param source the bean, which becomes the source of each event. */
  constructor(source: unknown, options: PropertyChangeSupportOptions<Props[keyof Props]> = {}) {
    checkOptions(options, {
      exceptionHandler: 'function',
      equals: 'function',
      compareNulls: 'boolean',
      queueNested: 'boolean',
    });
    setListeners(this, new ChangeListeners(source, 'propertyChange', options as EqualityOptions));
  }

  /** Registers a listener for all properties. Each add is a registration of its own. */
  addPropertyChangeListener(listener: ListenerOf<AnyEventOf<Props>>, options?: ListenerOptions): Subscription;
  /** Registers a listener for one property. At equal `order`, it runs after those for all properties. */
  addPropertyChangeListener<K extends NameOf<Props>>(
    name: K,
    listener: ListenerOf<EventOf<Props[K]>>,
    options?: ListenerOptions,
  ): Subscription;
  addPropertyChangeListener(...args: unknown[]): Subscription {
    return listenersOf(this).add(args);
  }

  /** Removes the listener's earliest registration for all properties, and tells whether it had one. */
  removePropertyChangeListener(listener: ListenerOf<AnyEventOf<Props>>): boolean;
  /** Removes the listener's earliest registration for one property, and tells whether it had one. */
  removePropertyChangeListener<K extends NameOf<Props>>(name: K, listener: ListenerOf<EventOf<Props[K]>>): boolean;
  removePropertyChangeListener(...args: unknown[]): boolean {
    return listenersOf(this).remove(args);
  }

  /** A copy of every listener: those for all properties, then the named ones. */
  getPropertyChangeListeners(): Listener<PropertyChangeListener>[];
  /** A copy of the listeners for exactly that name. */
  getPropertyChangeListeners<K extends NameOf<Props>>(name: K): ListenerOf<EventOf<Props[K]>>[];
  getPropertyChangeListeners(name?: string): object[] {
    return listenersOf(this).toArray(name);
  }

  /** Whether a change of the property would reach any listener. Without a name, whether there is any at all. */
  hasListeners(name?: NameOf<Props> | null): boolean {
    return name === undefined ? listenersOf(this).hasAny() : listenersOf(this).has(name);
  }

  /** Fires an existing event, unless its values are equal. */
  firePropertyChange(event: PropertyChangeEvent): void;
  /** Tells the listeners for all properties that any number of properties may have changed. */
  firePropertyChange(name: null, oldValue: unknown, newValue: unknown): void;
  /** Reports a change, unless the values are equal. `null` equals `null` only if `compareNulls` is set. */
  firePropertyChange<K extends NameOf<Props>>(name: K, oldValue: Props[K], newValue: Props[K]): void;
  firePropertyChange(eventOrName: unknown, oldValue?: unknown, newValue?: unknown): void {
    const listeners = listenersOf(this);
    const event = listeners.eventFor(eventOrName, oldValue, newValue);
    if (event !== undefined) listeners.notify(event);
  }

  /** Tells the listeners for all properties that an element of some property has changed. */
  fireIndexedPropertyChange(name: null, index: number, oldValue: unknown, newValue: unknown): void;
  /** Reports a change of one element of an array property, unless the values are equal. */
  fireIndexedPropertyChange<K extends NameOf<Props>>(
    name: K,
    index: number,
    oldValue: ElementOf<Props[K]>,
    newValue: ElementOf<Props[K]>,
  ): void;
  fireIndexedPropertyChange(name: string | null, index: number, oldValue: unknown, newValue: unknown): void {
    checkInteger(index, 'index');
    const listeners = listenersOf(this);
    if (!listeners.shouldFire(name, oldValue, newValue)) return;
    listeners.notify(new IndexedPropertyChangeEvent(listeners.source, name, oldValue, newValue, index));
  }
}
