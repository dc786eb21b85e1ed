/**
 * The base of the engine's own objects. Deep proxies such as Vue's `reactive` leave an object with its own string tag
 * unwrapped, so listeners keep their identity and a fire is not tracked as a read of application state.
 */
export class Unobserved {
  readonly #original = true;

  /** Whether the value is such an object, and not what a deep copy has made of one. */
  static is<T extends object>(value: T | undefined): value is T {
    return value !== undefined && #original in value;
  }

  get [Symbol.toStringTag](): string {
    return 'Unobserved';
  }
}
