// How a function that was added as a listener is handed to code that expects the listener interface.

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
const METHOD = Symbol('method');

const objectsByFunction = new WeakMap<object, object>();
const functionsByObject = new WeakMap<object, object>();

/** What the language, a console or a test runner looks for in any value. That must not call the function. */
export const PROTOCOLS = {
  then: undefined,
  toJSON: undefined,
  asymmetricMatch: undefined,
  [METHOD]: undefined,
  [Symbol.toPrimitive]: undefined,
  [Symbol.toStringTag]: undefined,
  [INSPECT](): unknown {
    return functionBehind(this) ?? '[Function]';
  },
};

/**
 * The name of the interface's method is unknown until an action asks for it, which takes a proxy. As a prototype it is
 * asked once for each object: it defines the method there, and later calls are those of an ordinary object.
 */
const ANY_METHOD = /* @__PURE__ */ new Proxy(
  {},
  {
    has: () => true,
    get(_, key, object: { [METHOD]?: unknown }) {
      if (key in PROTOCOLS) return Reflect.get(PROTOCOLS, key, object);
      Reflect.defineProperty(object, key, { value: object[METHOD], configurable: true, writable: true });
      return object[METHOD];
    },
  },
);

/**
 * The listener as an object. For a function, that is always the same one, on which any method calls the function. It can
 * also be called itself, since the listener type may be a function type.
 */
export function functionAsObject(listener: object): object {
  if (typeof listener !== 'function') return listener;
  return objectsByFunction.get(listener) ?? createObject(listener);
}

/** The function that `functionAsObject` has made this object for, if it has. */
export function functionBehind(object: object): object | undefined {
  return functionsByObject.get(object);
}

function createObject(listener: CallableFunction): object {
  const bind = (): object => Function.prototype.bind.call(listener, undefined);
  const method = { value: bind() };
  // Every function has a `name` and a `length`, which an interface may have as its one method.
  const object = Object.defineProperties(bind(), { [METHOD]: method, name: method, length: method });
  Object.setPrototypeOf(object, ANY_METHOD);
  objectsByFunction.set(listener, object).set(object, object);
  functionsByObject.set(object, listener);
  return object;
}
