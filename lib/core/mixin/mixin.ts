/** Any class, abstract or not. */
export type AnyClass = abstract new (...args: never) => object;

/** How a mixin's constructor gives an instance its state. */
export interface MixinSlot {
  readonly set: (instance: object) => void;
  /** The base's constructor may have frozen the instance, or have used the mixin's methods. */
  readonly setAfterBase: (instance: object) => void;
}

/**
 * Derives a class from `Base`, or from nothing, and adds `methods` to it. The constructor fills the slot, so that an
 * instance may be frozen afterwards.
 *
 * @param onClash called for each method that the base already has. Unless it throws, the base's own is kept.
 */
export function mixIn(
  Base: AnyClass | undefined,
  { set, setAfterBase }: MixinSlot,
  methods: Record<string, unknown>,
  onClash: (method: string) => void,
): AnyClass {
  const Mixed = Base
    ? // The cast is what passing on unknown constructor arguments takes.
      class extends (Base as new (...args: unknown[]) => object) {
        constructor(...args: unknown[]) {
          super(...args);
          setAfterBase(this);
        }
      }
    : class {
        constructor() {
          set(this);
        }
      };

  for (const [name, value] of Object.entries(methods)) {
    if (name in Mixed.prototype) onClash(name);
    else Object.defineProperty(Mixed.prototype, name, { value, writable: true, configurable: true });
  }
  return Mixed;
}
