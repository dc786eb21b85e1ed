/** What the language looks for when it awaits, serialises or prints an object. That must not call the function. */
const PROTOCOLS = { then: undefined, toJSON: undefined, [Symbol.toPrimitive]: undefined };

const METHOD = Symbol('method');

/**
 * The name of the interface's method is unknown until an action asks for it, which takes a proxy. As a prototype it is
 * asked once for each object: it defines the method there, and later calls are those of an ordinary object.
 */
const ANY_METHOD = /* @__PURE__ */ new Proxy(
  {},
  {
    has: () => true,
    get(target, key, object: { [METHOD]?: unknown }) {
      if (key in PROTOCOLS || key === METHOD) return Reflect.get(target, key);
      Reflect.defineProperty(object, key, { value: object[METHOD], configurable: true });
      return object[METHOD];
    },
  },
);

const objects = new WeakMap<object, object>();

/** The listener as an object. For a function, that is always the same one, on which any method calls the function. */
export function functionAsObject(listener: object): object {
  if (typeof listener !== 'function') return listener;
  let object = objects.get(listener);
  if (object === undefined) {
    object = Object.create(ANY_METHOD, { [METHOD]: { value: Function.prototype.bind.call(listener, undefined) } });
    objects.set(listener, object!);
  }
  return object!;
}
