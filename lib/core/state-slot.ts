/** Where a mixin keeps its state on each instance. */
export interface StateSlot<State> {
  /** A symbol key, unlike a #private field, is found through a proxy, and JSON and Object.keys pass it over. */
  readonly key: symbol;
  readonly create: () => State;
  /** The instance's state. Made on demand, as a base's constructor may use the mixin before the mixin's own has run. */
  readonly get: (instance: object) => State;
}

/** Makes a slot whose state `create` makes. */
export function stateSlot<State>(create: () => State): StateSlot<State> {
  const key = Symbol('listeners');
  type Holder = { [key]?: State };
  // For instances that the base's constructor froze.
  const frozen = new WeakMap<object, State>();

  const attach = (instance: Holder): State => {
    try {
      return (instance[key] = create());
    } catch {
      if (!frozen.has(instance)) frozen.set(instance, create());
      return frozen.get(instance)!;
    }
  };

  return { key, create, get: (instance: Holder) => instance[key] ?? attach(instance) };
}
