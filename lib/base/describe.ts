/** Whether the value is an object or a function. */
export function isReference(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null);
}

/** The name of the object's class, for diagnosis only. */
export function className(object: object): string {
  return object.constructor?.name || 'Object';
}

/** The value's own `toString()` if it defines one, else its class name. Never throws, whatever the value does. */
export function describe(value: unknown): string {
  try {
    const text = typeof value === 'function' ? value.name : String(value);
    // Tests the text, not the method: an object of another realm inherits a different Object.prototype.toString.
    // No regular expression: compiling one with little stack left can abort the process.
    return isReference(value) && (text === '' || text.startsWith('[object ')) ? className(value) : text;
  } catch {
    return 'Object';
  }
}

/** Whether the value was written as a class, and so cannot be called. */
export function isClass(value: unknown): boolean {
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** The name from `read`, or `fallback` if the name is useless or `read` throws, as on a revoked or strict proxy. */
export function nameOr(fallback: string, read: () => unknown): string {
  try {
    const name = read();
    return typeof name === 'string' && name !== '' && name !== 'Object' ? name : fallback;
  } catch {
    return fallback;
  }
}

/** A function's own name, the name of an object's class, or else `anonymous`. Never throws. */
export function listenerName(listener: object): string {
  return nameOr('anonymous', () => (typeof listener === 'function' ? listener.name : className(listener)));
}

/** The prototype and all that it inherits from. */
export function chainFrom(prototype: object | null): object[] {
  const chain: object[] = [];
  for (; prototype !== null; prototype = Object.getPrototypeOf(prototype)) chain.push(prototype);
  return chain;
}

/** Whether a value is a promise, of any library or realm. */
export function isPromise(result: unknown): result is PromiseLike<unknown> {
  return typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}
