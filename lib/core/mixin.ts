// What ListenerSupport and DispatchSupport share. A mixin forces casts; they are kept here.
import { refuse } from './check.js';

/** Any class, abstract or not. */
export type AnyClass = abstract new (...args: never) => object;

/** What a mixin adds to a class. */
export interface Mixin<State> {
  /** Makes the state of one instance. */
  createState(): State;
  /** Makes the methods, given the way from an instance to its state. */
  createMethods(stateOf: (instance: object) => State): object;
  /** Called for each method that the base already has. Unless it throws, the base's own is kept. */
  onClash(method: string): void;
}

/** Derives a class from `Base`, or from nothing, with the mixin's methods and state. */
export function mixIn<State>(Base: AnyClass | undefined, mixin: Mixin<State>): AnyClass {
  if (Base !== undefined && !(typeof Base === 'function' && Base.prototype)) refuse('a base class', Base);

  // A symbol key, unlike a #private field, is found through a proxy, and JSON and Object.keys pass it over.
  const key = Symbol('listeners');
  type Instance = { [key]?: State };
  // For instances that the base's constructor froze.
  const frozen = new WeakMap<object, State>();

  const attach = (instance: Instance): State => {
    const state = frozen.get(instance) ?? mixin.createState();
    try {
      instance[key] = state;
    } catch {
      frozen.set(instance, state);
    }
    return state;
  };
  // On demand, as the base's constructor may use the methods before the mixin's own has run.
  const stateOf = (instance: Instance): State => {
    const state = instance[key];
    return state !== undefined ? state : attach(instance);
  };

  // The constructors attach the state at once, so that an instance may be frozen afterwards.
  const Mixed = Base
    ? class extends (Base as new (...args: unknown[]) => object) {
        constructor(...args: unknown[]) {
          super(...args);
          stateOf(this);
        }
      }
    : class {
        constructor() {
          (this as Instance)[key] = mixin.createState();
        }
      };

  for (const [name, value] of Object.entries(mixin.createMethods(stateOf))) {
    if (name in Mixed.prototype) mixin.onClash(name);
    else Object.defineProperty(Mixed.prototype, name, { value, writable: true, configurable: true });
  }
  return Mixed;
}
