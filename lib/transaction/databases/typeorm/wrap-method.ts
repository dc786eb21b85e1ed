type Method = (...args: unknown[]) => unknown;

const wrapped = new WeakSet<object>();

/**
 * Routes later calls of the named methods through `around`, for every object of the instance's class. Each method is
 * replaced on the prototype by a proxy, so a test's spies go on working. Each class is wrapped once.
 */
export function wrapMethods<O extends object>(
  instance: O,
  names: readonly string[],
  around: (object: O, call: () => unknown, name: string) => unknown,
): void {
  const prototype = Object.getPrototypeOf(instance) as Record<string, Method>;
  if (wrapped.has(prototype)) return;
  wrapped.add(prototype);
  for (const name of names.filter((each) => typeof prototype[each] === 'function')) {
    const value = new Proxy(prototype[name]!, {
      apply: (method, object: O, args) => around(object, () => method.apply(object, args), name),
    });
    Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  }
}
