/** What the language looks for when it awaits, serialises or prints an object. That must not call the listener. */
const PROTOCOLS = { then: undefined, toJSON: undefined, [Symbol.toPrimitive]: undefined };

const objects = new WeakMap<object, object>();

/** An object on which any method calls the function. A proxy, as the name of the interface's method is unknown. */
export function functionAsObject(listener: (...args: unknown[]) => unknown): object {
  if (!objects.has(listener)) {
    const method = (...args: unknown[]): unknown => listener(...args);
    objects.set(
      listener,
      new Proxy({}, { get: (target, key) => (key in PROTOCOLS ? Reflect.get(target, key) : method), has: () => true }),
    );
  }
  return objects.get(listener)!;
}
