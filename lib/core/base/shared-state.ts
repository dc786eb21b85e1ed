import { warnOnce } from './warn-once.js';

/** Raise it when a copy could no longer work with what an earlier release shares: see `SharedTransaction`. */
const PROTOCOL = 1;

/**
 * Gives the one value of that name which all copies of the library use, as a bundler or a second version may leave
 * several in a process. It is made at the first call, so loading a module has no effect.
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
