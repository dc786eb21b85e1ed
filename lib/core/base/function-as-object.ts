// How a function that was added as a listener is handed to code that expects the listener interface.

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
const METHOD = Symbol('method');

/** The text of an arrow function that calls a method of its parameter, other than `name` and `length`. */
const CALLS_OTHER_METHOD = /^\(?(\w+)\)? ?=>[^]*\b\1\.(?!name\b|length\b)\w+[?(]/;

const objectsByFunction = new WeakMap<object, object>();
const functionsByObject = new WeakMap<object, object>();

/** What the language, a console or a test runner looks for in any value. That must not call the function. */
const PROTOCOLS = {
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
 *
 * @param action what is about to use the object, if that is known.
 */
export function functionAsObject(listener: object, action?: object): object {
  if (typeof listener !== 'function') return listener;
  return objectsByFunction.get(listener) ?? createObject(listener, action);
}

/** The function that `functionAsObject` has made this object for, if it has. */
export function functionBehind(object: object): object | undefined {
  return functionsByObject.get(object);
}

function createObject(listener: CallableFunction, action: object | undefined): object {
  const bind = (): object => Function.prototype.bind.call(listener, undefined);
  const method = { value: bind() };
  const object: object = Object.setPrototypeOf(Object.defineProperty(bind(), METHOD, method), ANY_METHOD);
  // Every function has a `name` and a `length`, which an interface may have as its one method. Replacing them slows each
  // call in V8 by a third, so that is left out where the action shows that the method is another.
  if (!CALLS_OTHER_METHOD.test(String(action))) Object.defineProperties(object, { name: method, length: method });
  objectsByFunction.set(listener, object).set(object, object);
  functionsByObject.set(object, listener);
  return object;
}
