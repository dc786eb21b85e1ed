import { warnOnce } from './warn-once.js';

/** The version of the shared state. Raise it when older releases become incompatible: see `SharedTransaction`. */
const PROTOCOL = 1;

/**
 * Returns a getter for a value that all copies of the library share under `name`. A bundler or a second version may
 * leave several copies in a process. The getter makes the value at its first call, so loading a module has no effect.
 */
export function sharedState<T>(name: string, create: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= join(Symbol.for(`listener-support.${name}`), create));
}

function join<T>(key: symbol, create: () => T): T {
  const shared = Reflect.get(globalThis, key) as { protocol: number; value: T } | undefined;
  if (shared?.protocol === PROTOCOL) return shared.value;
  const value = create();
  if (shared === undefined) {
    Reflect.defineProperty(globalThis, key, { value: { protocol: PROTOCOL, value }, configurable: true });
  } else {
    warnOnce(
      "This process has two versions of listener-support that cannot see each other's transactions, so listeners may " +
        'hear work that rolls back. Keep one: npm ls listener-support shows them.',
    );
  }
  return value;
}
