// The wrappers in which a listener is handed to code that expects the listener interface.

const INSPECT = Symbol.for('nodejs.util.inspect.custom');
const METHOD = Symbol('method');

const objectsByFunction = new WeakMap<object, object>();
const listenersByWrapper = new WeakMap<object, object>();

/** The keys that the language, a console or a test runner looks for in any value. They must not call the listener. */
export const PROTOCOLS = {
  then: undefined,
  toJSON: undefined,
  asymmetricMatch: undefined,
  [METHOD]: undefined,
  [Symbol.toPrimitive]: undefined,
  [Symbol.toStringTag]: undefined,
  [INSPECT](): unknown {
    return listenerBehind(this) ?? '[Function]';
  },
};

/**
 * A prototype on which every method calls the listener function. It is a proxy, because the method's name is unknown
 * until a caller asks for it. The first lookup defines the method on the object itself, so later calls skip the proxy.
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
 * The listener as an object. A function gets a wrapper, always the same one, whose every method calls the function. The
 * wrapper is callable too, since the listener type may be a function type.
 */
export function functionAsObject(listener: object): object {
  if (typeof listener !== 'function') return listener;
  return objectsByFunction.get(listener) ?? createObject(listener);
}

/** The listener that this object stands for, if the object is one of this file's wrappers. */
export function listenerBehind(object: object): object | undefined {
  return listenersByWrapper.get(object);
}

/** The listener as an object whose every method call goes through `around`. Other members are the listener's own. */
export function interceptCalls(listener: object, around: (call: () => unknown) => unknown): object {
  const intercepted =
    (method: CallableFunction, self?: object) =>
    (...args: unknown[]): unknown =>
      around(() => Reflect.apply(method, self, args));
  const get = (_: object, key: PropertyKey): unknown => {
    const member: unknown = Reflect.get(listener, key);
    if (typeof member !== 'function' || key === 'constructor') return member;
    return key in PROTOCOLS ? member.bind(listener) : intercepted(member, listener);
  };
  // The target is not the listener, as a proxy may not replace the methods of a frozen target.
  const wrapper =
    typeof listener === 'function'
      ? createObject(intercepted(listener))
      : new Proxy(Object.create(listener), { get, set: (_, key, value) => Reflect.set(listener, key, value) });
  listenersByWrapper.set(wrapper, listener);
  return wrapper;
}

function createObject(listener: CallableFunction): object {
  const bind = (): object => Function.prototype.bind.call(listener, undefined);
  const method = { value: bind() };
  // A function's own `name` and `length` are replaced, as the interface's one method may have either name.
  const object = Object.defineProperties(bind(), { [METHOD]: method, name: method, length: method });
  Object.setPrototypeOf(object, ANY_METHOD);
  objectsByFunction.set(listener, object).set(object, object);
  listenersByWrapper.set(object, listener);
  return object;
}
