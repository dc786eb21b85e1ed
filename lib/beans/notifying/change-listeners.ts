import { checkSource, className, isReference, stateSlot, type Holder } from '../../base/index.js';
import { Unobserved } from '../../base/state-slot.js';
import {
  checkHears,
  fire,
  FireQueue,
  listSettings,
  mergeByOrder,
  NONE,
  Registry,
  RegistryMap,
  type Snapshot,
} from '../../core/extension.js';
import {
  THROW_EVENT_EXCEPTIONS,
  type ExceptionHandler,
  type ListenerOptions,
  type Subscription,
} from '../../core/index.js';
import { checkName, checkNameOrNull, PropertyChangeEvent } from '../property-change-event.js';

/** The names of the properties of `Props`. */
export type NameOf<Props> = keyof Props & string;

/** The type of the elements of `T`, if it is an array. */
export type ElementOf<T> = unknown extends T ? T : T extends readonly (infer E)[] ? E : never;

/** The options that bound and constrained properties share. */
export interface EqualityOptions<V = unknown> {
  /** Decides whether two values are equal, in place of SameValueZero. It never gets `null` or `undefined`. */
  equals?(a: NonNullable<V>, b: NonNullable<V>): boolean;
  /** Makes a change from `null` to `null` fire nothing. By default `null` means "unknown", and equals nothing. */
  readonly compareNulls?: boolean | undefined;
}

/** The name under which the listeners for all properties are added. */
const ALL = null;
const SETTINGS = listSettings({ allowDuplicates: true });

/** What bound and constrained properties share: who listens to which name, and what counts as a change. */
export class ChangeListeners extends Unobserved {
  private readonly forAll = new Registry(SETTINGS);
  private readonly byName = new RegistryMap<string>(SETTINGS);
  private readonly compareNulls: boolean;
  /** The settings with which a bound property's listeners are fired. */
  readonly settings: { readonly exceptionHandler: ExceptionHandler };
  readonly queue: FireQueue | undefined;
  private readonly equals: EqualityOptions['equals'];

  constructor(
    readonly source: unknown,
    private readonly method: string,
    options: EqualityOptions & {
      readonly exceptionHandler?: ExceptionHandler | undefined;
      readonly queueNested?: boolean | undefined;
    },
  ) {
    super();
    checkSource(source);
    this.equals = options.equals;
    this.compareNulls = options.compareNulls === true;
    this.settings = { exceptionHandler: options.exceptionHandler ?? THROW_EVENT_EXCEPTIONS };
    this.queue = options.queueNested ? new FireQueue() : undefined;
  }

  /** Takes `([name,] listener, options?)`. */
  add(args: unknown[]): Subscription {
    const [name, listener, options] = withName(args);
    checkHears(listener, this.method);
    const listenerOptions = options as ListenerOptions | undefined;
    return name === ALL ? this.forAll.add(listener, listenerOptions) : this.byName.add(name, listener, listenerOptions);
  }

  /** Takes `([name,] listener)`. */
  remove(args: unknown[]): boolean {
    const [name, listener] = withName(args);
    return name === ALL ? this.forAll.remove(listener) : this.byName.remove(name, listener);
  }

  /** The listeners for exactly that name. Without a name, every listener. */
  toArray(name: unknown): object[] {
    if (name === undefined) return [this.forAll, ...this.byName.lists()].flatMap((list) => list.toArray());
    checkName(name);
    return this.byName.toArray(name);
  }

  /** Whether there is any listener at all. */
  hasAny(): boolean {
    return this.forAll.size > 0 || this.byName.lists().some((list) => list.size > 0);
  }

  /** Whether a change of the property has any listener. */
  has(name: unknown): boolean {
    checkNameOrNull(name);
    return this.forAll.size > 0 || (name !== ALL && this.byName.has(name));
  }

  /** Whether the values differ and somebody listens. Allocates nothing, so call it before making an event. */
  shouldFire(name: unknown, oldValue: unknown, newValue: unknown): boolean {
    return this.has(name) && this.differ(oldValue, newValue);
  }

  /** The event for the arguments `(event)` or `(name, oldValue, newValue)`, unless there is nothing to fire. */
  eventFor(eventOrName: unknown, oldValue: unknown, newValue: unknown): PropertyChangeEvent | undefined {
    if (eventOrName instanceof PropertyChangeEvent) {
      const event: PropertyChangeEvent = eventOrName;
      return this.shouldFire(event.propertyName, event.oldValue, event.newValue) ? event : undefined;
    }
    if (!this.shouldFire(eventOrName, oldValue, newValue)) return undefined;
    return new PropertyChangeEvent(this.source, eventOrName as string | null, oldValue, newValue);
  }

  /** The listeners for all properties, then those for the name, unless `order` says otherwise. */
  snapshot({ propertyName: name }: PropertyChangeEvent): Snapshot {
    return mergeByOrder(this.forAll.snapshot(), name === ALL ? NONE : this.byName.snapshot(name));
  }

  /** See `FireOwner`. */
  argumentsIn(event: PropertyChangeEvent): unknown[] {
    return firedIn(event);
  }

  /** Tells the listeners of a bound property's change. */
  notify(event: PropertyChangeEvent): void {
    fire(this, this.method, event);
  }

  private differ(a: unknown, b: unknown): boolean {
    // As in the JDK, null means "unknown", which equals nothing.
    if (a === null || b === null) return a !== b || !this.compareNulls;
    const { equals } = this;
    return equals && a !== undefined && b !== undefined ? !equals(a, b) : a !== b && !Object.is(a, b);
  }
}

const slot = stateSlot<ChangeListeners>((copy) => {
  const name = className(copy);
  throw new TypeError(`A copy of a ${name} does not know its bean. Give the copied bean a new ${name}(bean).`);
}, Unobserved.is);

/** Gives a new support its listeners. */
export const setListeners = slot.set;

/** The listeners of a support. Refuses a copy of a support, which cannot know its bean. */
export function listenersOf(support: object): ChangeListeners {
  const state = (support as Holder<ChangeListeners>)[slot.key];
  return Unobserved.is(state) ? state : slot.get(support);
}

/** What the bean may have passed to the fire: the event, or its old and new values. See `isOwnPromise`. */
export function firedIn(event: PropertyChangeEvent): unknown[] {
  return [event, event.oldValue, event.newValue];
}

function withName(args: unknown[]): [name: string | null, ...rest: unknown[]] {
  const [first, ...rest] = args;
  if (isReference(first) && typeof rest[0] === 'string') {
    throw new TypeError(`The property name "${rest[0]}" comes after the listener. Write the name first.`);
  }
  if (isReference(first) || (typeof first !== 'string' && rest.length === 0)) return [ALL, ...args];
  checkName(first);
  return [first, ...rest];
}
