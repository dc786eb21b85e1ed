/**
 * Where an object keeps the engine's state. The property is not enumerable, so comparisons, logs and copies pass it over,
 * and not writable, so Valtio leaves it unwrapped. Unlike a #private field, it is found through a proxy. So a
 * shallow copy that takes hidden properties too shares the state, as nothing tells it from a proxy.
 */
export interface StateSlot<State> {
  /** Gives a new object its state, or else the one that `create` makes. */
  readonly set: (instance: object, state?: State) => void;
  /** The object's state. Made on demand, for a copy, and for a base's constructor that runs before the mixin's. */
  readonly get: (instance: object) => State;
  /** Hot paths try `instance[key]` themselves, as all slots share the inline cache of `get`. */
  readonly key: symbol;
}

/** An object as a hot path reads its slot. */
export type Holder<State> = Readonly<Record<symbol, State | undefined>>;

/**
 * Makes a slot.
 *
 * @param create makes the state of an object that has none.
 * @param isIntact tells a state from the useless one that a deep copy of all keys leaves.
 */
export function stateSlot<State>(
  create: (instance: object) => State,
  isIntact: (state: State | undefined) => boolean,
  configurable = false,
): StateSlot<State> {
  const key = Symbol('listeners');
  // For what is frozen, and for prototypes, whose instances would inherit a property.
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

/** The key of a private member that exists only as a type, and keeps a class nominal though its state is hidden. */
export declare const NOMINAL: unique symbol;
