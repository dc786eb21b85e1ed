let objects: WeakMap<object, object> | undefined;

/** An object on which any method calls the function. A proxy, as the name of the interface's method is unknown. */
export function functionAsObject(listener: (...args: unknown[]) => unknown): object {
  objects ??= new WeakMap();
  let object = objects.get(listener);
  if (object === undefined) {
    const method = (...args: unknown[]): unknown => listener(...args);
    object = new Proxy(
      {},
      {
        get: (target, key) => (isProtocol(key) ? Reflect.get(target, key) : method),
        has: (target, key) => key in target || !isProtocol(key),
      },
    );
    objects.set(listener, object);
  }
  return object;
}

/** Awaiting, printing or serialising the object must not call the listener. */
function isProtocol(key: string | symbol): boolean {
  if (typeof key === 'symbol') return String(key).startsWith('Symbol(Symbol.');
  return key === 'then' || key === 'toJSON' || key in Object.prototype;
}
