/** The version in package.json. Only copies of one version share state. */
const VERSION = '2.0.0';

/** Version 1.0.0 makes itself known under this key too, even if it only runs async listeners. */
const FIRST_VERSION_KEY = 'listener-support.task-decorators';

/** A value that all copies of the library share. A bundler may leave several copies in a process. */
export interface SharedState<T> {
  /** The value, if any copy has made it. Throws if another version has. */
  peek(): T | undefined;
  /** The value, which is made at the first call, so that loading a module has no effect. */
  get<U extends T>(create: () => U): U;
}

/** The value that is shared under `name`. */
export function sharedState<T>(name: string): SharedState<T> {
  const key = Symbol.for(`listener-support.${name}`);
  let value: T | undefined;
  const peek = (): T | undefined => (value ??= read(key) as T | undefined);
  return { peek, get: <U extends T>(create: () => U) => (peek() ?? (value = share(key, create()))) as U };
}

function read(key: symbol): unknown {
  const shared = (globalThis as Record<symbol, { version?: string; value: unknown } | undefined>)[key];
  return shared === undefined || shared.version === VERSION ? shared?.value : refuseVersion(shared.version);
}

function share<T>(key: symbol, value: T): T {
  const firstVersionKey = Symbol.for(FIRST_VERSION_KEY);
  read(firstVersionKey);
  // If version 1.0.0 comes later, it reads `protocol`, and is refused there.
  const shared = Object.defineProperty({ version: VERSION, value }, 'protocol', { get: () => refuseVersion() });
  for (const each of [key, firstVersionKey])
    Reflect.defineProperty(globalThis, each, { value: shared, configurable: true });
  return value;
}

function refuseVersion(other = '1.0.0'): never {
  throw new Error(
    `This process has two versions of listener-support, ${VERSION} and ${other}, which cannot see each other's ` +
      'transactions. Keep one: npm ls listener-support shows them.',
  );
}
