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
