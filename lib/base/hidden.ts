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
