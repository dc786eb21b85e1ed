/**
 * Makes the function that gives a mixin's state for an instance. It attaches the state on demand, as a base's
 * constructor may use the mixin's methods before the mixin's own constructor has run.
 */
export function stateSlot<State>(create: () => State): (instance: object) => State {
  // A symbol key, unlike a #private field, is found through a proxy, and JSON and Object.keys pass it over.
  const key = Symbol('listeners');
  type Holder = { [key]?: State };
  // For instances that the base's constructor froze.
  const frozen = new WeakMap<object, State>();

  return (instance: Holder) => {
    const state = instance[key];
    if (state !== undefined) return state;
    try {
      return (instance[key] = create());
    } catch {
      if (!frozen.has(instance)) frozen.set(instance, create());
      return frozen.get(instance)!;
    }
  };
}
