/**
 * The base of the engine's own objects. Deep proxies such as Vue's `reactive` leave an object with its own string tag
 * unwrapped, so listeners keep their identity and a fire is not tracked as a read of application state.
 */
export class Unobserved {
  get [Symbol.toStringTag](): string {
    return 'Unobserved';
  }
}
