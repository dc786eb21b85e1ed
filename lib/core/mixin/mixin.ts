import { describe } from '../../base/describe.js';

/** Any class, abstract or not. */
export type AnyClass = abstract new (...args: never) => object;

/** How a mixin's constructor gives an instance its state. */
export interface MixinSlot {
  readonly set: (instance: object) => void;
  /** As `set`, after a base's constructor, which may have frozen the instance or used the mixin's methods. */
  readonly setAfterBase: (instance: object) => void;
}

/** What a mixin adds to a class. */
export interface Mixin {
  /** For example `DoorListenerSupport`. */
  readonly name: string;
  readonly slot: MixinSlot;
  readonly methods: Record<string, unknown>;
  /** Called for each method that the base already has, or hides with a field. Unless it throws, the base's is kept. */
  onClash(method: string, isField: boolean): void;
}

/** Derives a class from `Base`, if any. The constructor fills the slot, so an instance may be frozen afterwards. */
export function mixIn(Base: AnyClass | undefined, { name, slot, methods, onClash }: Mixin): AnyClass {
  const { set, setAfterBase } = slot;
  const keys = Object.keys(methods);
  const Mixed = Base
    ? // The cast is needed to pass on unknown constructor arguments.
      class extends (Base as new (...args: unknown[]) => object) {
        constructor(...args: unknown[]) {
          super(...args);
          for (const key of keys) if (hasFieldOver(this, key)) onClash(key, true);
          setAfterBase(this);
        }
      }
    : class {
        constructor() {
          set(this);
        }
      };

  // TypeORM stops looking for inherited columns at a class without a name, and MikroORM tells classes apart by name.
  Object.defineProperty(Mixed, 'name', { value: Base ? `${describe(Base)}With${name}` : name });
  for (const [key, method] of Object.entries(methods)) {
    if (key in Mixed.prototype) onClash(key, false);
    else defineMethod(Mixed, key, method);
  }
  return Mixed;
}

/** Whether a field hides the method `key`. A base that binds its methods hides none: the language names those fields. */
export function hasFieldOver(instance: object, key: string): boolean {
  return Object.hasOwn(instance, key) && Reflect.get(instance, key)?.name !== `bound ${key}`;
}

/** Gives a class a method, with the same property attributes as a method written in the class body. */
export function defineMethod(Class: AnyClass, key: PropertyKey, value: unknown): void {
  Object.defineProperty(Class.prototype, key, { value, writable: true, configurable: true });
}
