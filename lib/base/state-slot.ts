// Keeping the library's state out of sight of logs, copies and deep proxies.

/**
 * A hidden property in which an object keeps the library's state. It is not enumerable, so comparisons, logs and copies
 * skip it. It is not writable, so Valtio does not wrap the state. Unlike a #private field, it can be read through a
 * proxy. A shallow copy that includes hidden properties looks just like a proxy, and so shares the state.
 */
export interface StateSlot<State> {
  /** Gives a new object its state. By default, `create` makes the state. */
  readonly set: (instance: object, state?: State) => void;
  /** The object's state. Made on demand for a copy, or for a base's constructor, which runs before the mixin's. */
  readonly get: (instance: object) => State;
  /** The property's key. Hot paths read `instance[key]` directly, as all slots share V8's inline cache in `get`. */
  readonly key: symbol;
}

/** The type through which a hot path reads an object's slot. */
export type Holder<State> = Readonly<Record<symbol, State | undefined>>;

/**
 * Makes a slot.
 *
 * @param create makes the state of an object that has none.
 * @param isIntact tells a real state from the useless clone that a deep copy of all keys leaves in the slot.
 */
export function stateSlot<State>(
  create: (instance: object) => State,
  isIntact: (state: State | undefined) => boolean,
  configurable = false,
): StateSlot<State> {
  const key = Symbol('listeners');
  // Holds the state of frozen objects, and of prototypes, whose instances would inherit a property.
  const detached = new WeakMap<object, State>();

  const set = (instance: object, value = create(instance)): boolean =>
    Reflect.defineProperty(instance, key, { value, configurable });

  const get = (instance: object): State => {
    let state = (instance as Holder<State>)[key];
    if (isIntact(state)) return state!;
    state = detached.get(instance) ?? create(instance);
    if (Object.hasOwn(instance, 'constructor') || !set(instance, state)) detached.set(instance, state);
    return state;
  };

  return { key, set, get };
}

/** The key of a private member that exists only as a type. It keeps a class nominal though its state is hidden. */
export declare const NOMINAL: unique symbol;

/**
 * Keeps a value out of logs, JSON and `structuredClone`, when it is kept under a symbol. A #private field of the holder
 * would fail behind a proxy, and a property that is not enumerable takes many times as long to define.
 */
export class Hidden<T> {
  readonly #value: T;

  constructor(value: T) {
    this.#value = value;
  }

  get value(): T {
    return this.#value;
  }

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'Hidden';
  }

  /** Valtio leaves an object with this key unwrapped. */
  get [Symbol.iterator](): undefined {
    return undefined;
  }
}

/**
 * The base of the library's internal objects. Deep proxies such as Vue's `reactive` do not wrap an object that has its
 * own string tag. So listeners keep their identity, and a fire is not tracked as a read of application state.
 */
export class Unobserved {
  readonly #original = true;

  /** Whether the value is a real `Unobserved`. A deep copy of one is not, as it lacks the #private field. */
  static is<T extends object>(value: T | undefined): value is T {
    return value !== undefined && #original in value;
  }

  get [Symbol.toStringTag](): string {
    return 'Unobserved';
  }
}
