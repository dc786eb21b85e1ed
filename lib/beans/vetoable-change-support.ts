import { checkOptions, type NOMINAL } from '../base/index.js';
import type { EventListener, Listener, ListenerOptions, Subscription } from '../core/index.js';
import {
  ChangeListeners,
  listenersOf,
  setListeners,
  type EqualityOptions,
  type NameOf,
} from './notifying/change-listeners.js';
import { vote } from './notifying/vote.js';
import type { PropertyChangeEvent } from './property-change-event.js';

/** Is asked before a constrained property of the type `V` changes. */
export interface VetoableChangeListener<V = unknown> extends EventListener {
  /** Throws a `PropertyVetoException` to object. It must not return a promise. */
  vetoableChange: (event: PropertyChangeEvent<V>) => void;
}

/** The options of `VetoableChangeSupport`. `V` is the type of the bean's properties. */
export interface VetoableChangeSupportOptions<V = unknown> extends EqualityOptions<V> {}

/** The event `E` of the property `N`. Not shared, so that a user's .d.ts files spell it out rather than import it. */
type OfProperty<N, E> = { readonly propertyName: N; getPropertyName(): N } & E;
/** What a listener for all properties hears: a union that `propertyName` narrows, if `Props` has names. */
type AnyEventOf<Props> = string extends keyof Props
  ? PropertyChangeEvent
  : | { [K in NameOf<Props>]: OfProperty<K, PropertyChangeEvent<Props[K]>> }[NameOf<Props>]
    | OfProperty<null, PropertyChangeEvent>;
type ListenerOf<E> = { vetoableChange: (event: E) => void } | ((event: E) => unknown);

/** Keeps and asks the listeners of a bean's constrained properties. `Props` gives the properties' names and types. */
export class VetoableChangeSupport<Props extends object = Record<string, unknown>> {
  declare private readonly [NOMINAL]: never;

  /** @param source the bean, which becomes the source of each event. */
  constructor(source: unknown, options: VetoableChangeSupportOptions<Props[keyof Props]> = {}) {
    checkOptions(options, { equals: 'function', compareNulls: 'boolean' });
    const { equals, compareNulls } = options;
    setListeners(this, new ChangeListeners(source, 'vetoableChange', { equals, compareNulls } as EqualityOptions));
  }

  /** Registers a listener for all properties. Each add is a registration of its own. */
  addVetoableChangeListener(listener: ListenerOf<AnyEventOf<Props>>, options?: ListenerOptions): Subscription;
  /** Registers a listener for one property. At equal `order`, it runs after those for all properties. */
  addVetoableChangeListener<K extends NameOf<Props>>(
    name: K,
    listener: ListenerOf<PropertyChangeEvent<Props[K]>>,
    options?: ListenerOptions,
  ): Subscription;
  addVetoableChangeListener(...args: unknown[]): Subscription {
    return listenersOf(this).add(args);
  }

  /** Removes the listener's earliest registration for all properties, and tells whether it had one. */
  removeVetoableChangeListener(listener: ListenerOf<AnyEventOf<Props>>): boolean;
  /** Removes the listener's earliest registration for one property, and tells whether it had one. */
  removeVetoableChangeListener<K extends NameOf<Props>>(
    name: K,
    listener: ListenerOf<PropertyChangeEvent<Props[K]>>,
  ): boolean;
  removeVetoableChangeListener(...args: unknown[]): boolean {
    return listenersOf(this).remove(args);
  }

  /** A copy of every listener: those for all properties, then the named ones. */
  getVetoableChangeListeners(): Listener<VetoableChangeListener>[];
  /** A copy of the listeners for exactly that name. */
  getVetoableChangeListeners<K extends NameOf<Props>>(name: K): ListenerOf<PropertyChangeEvent<Props[K]>>[];
  getVetoableChangeListeners(name?: string): object[] {
    return listenersOf(this).toArray(name);
  }

  /** Whether a change of the property would reach any listener. Without a name, whether there is any at all. */
  hasListeners(name?: NameOf<Props> | null): boolean {
    return name === undefined ? listenersOf(this).hasAny() : listenersOf(this).has(name);
  }

  /** Proposes the change in an existing event, unless its values are equal. */
  fireVetoableChange(event: PropertyChangeEvent): void;
  /** Asks the listeners for all properties about a change of any number of properties. */
  fireVetoableChange(name: null, oldValue: unknown, newValue: unknown): void;
  /**
   * Proposes a change, unless the values are equal. Call it before making the change.
   *
   * @throws {PropertyVetoException} on a veto. The listeners that had already agreed first hear the reverse change.
   */
  fireVetoableChange<K extends NameOf<Props>>(name: K, oldValue: Props[K], newValue: Props[K]): void;
  fireVetoableChange(eventOrName: unknown, oldValue?: unknown, newValue?: unknown): void {
    const listeners = listenersOf(this);
    const event = listeners.eventFor(eventOrName, oldValue, newValue);
    if (event) vote(listeners.snapshot(event), event, listeners.source);
  }
}
