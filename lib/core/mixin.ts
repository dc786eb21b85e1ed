import { refuse } from './check.js';

/** Any class, abstract or not. */
export type AnyClass = abstract new (...args: never) => object;

/**
 * Derives a class from `Base`, or from nothing, and adds `methods` to it.
 *
 * @param stateOf from `stateSlot`. The constructor calls it, so that an instance may be frozen afterwards.
 * @param onClash called for each method that the base already has. Unless it throws, the base's own is kept.
 */
export function mixIn(
  Base: AnyClass | undefined,
  stateOf: (instance: object) => unknown,
  methods: object,
  onClash: (method: string) => void,
): AnyClass {
  if (Base !== undefined && !Base?.prototype) refuse('a base class', Base);
  const Mixed = Base
    ? // The cast is what passing on unknown constructor arguments takes.
      class extends (Base as new (...args: unknown[]) => object) {
        constructor(...args: unknown[]) {
          super(...args);
          stateOf(this);
        }
      }
    : class {
        constructor() {
          stateOf(this);
        }
      };

  for (const [name, value] of Object.entries(methods)) {
    if (name in Mixed.prototype) onClash(name);
    else Object.defineProperty(Mixed.prototype, name, { value, writable: true, configurable: true });
  }
  return Mixed;
}
