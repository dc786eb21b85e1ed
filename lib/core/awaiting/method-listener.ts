// A listener for one method of an interface whose other methods are unknown.
import { PROTOCOLS } from '../calling/function-as-object.js';
import { Adapter } from '../calling/invoke.js';

type Method = (...args: never) => unknown;

const KEY = Symbol('method');
const HEAR = Symbol('listener');

/** A class learns no more methods than this, as a program may make up a name for each request. */
const MAX_LEARNT = 1000;

const doNothing = (): void => {};

/** Whether the key is no method, but a marker that the language or a library looks for, such as Vue's `__v_raw`. */
function isMarker(key: PropertyKey): boolean {
  return key in PROTOCOLS || key === 'constructor' || (typeof key === 'string' && /^(__|@@)/.test(key));
}

/** A listener object in which one method is a function's, and every other method does nothing. */
export interface MethodListener {
  [KEY]: PropertyKey;
  [HEAR]: Method;
}

/** Makes a `MethodListener` whose method `key` is `hear`. Its failures are reported as those of `listener`. */
export type MakeListener = (key: PropertyKey, hear: Method, listener: object) => MethodListener;

/**
 * Makes a class of such listeners. A proxy at the end of its prototype chain supplies the methods that they lack, and the
 * prototype then learns each as a getter, which is many times as fast.
 */
export function listenerClass(): MakeListener {
  const learnt = new Set<PropertyKey>();

  class OneMethod extends Adapter implements MethodListener {
    [KEY]: PropertyKey;
    [HEAR]: Method;

    constructor(key: PropertyKey, hear: Method, listener: object) {
      super(listener);
      this[KEY] = key;
      this[HEAR] = hear;
    }
  }

  const learn = (key: PropertyKey): boolean => {
    if (learnt.has(key)) return true;
    if (learnt.size === MAX_LEARNT || isMarker(key)) return false;
    learnt.add(key);
    return Reflect.defineProperty(OneMethod.prototype, key, {
      get(this: MethodListener) {
        return this[KEY] === key ? this[HEAR] : doNothing;
      },
    });
  };

  const get = (plain: object, key: PropertyKey, self: object): unknown =>
    isMarker(key) ? Reflect.get(plain, key, self) : (learn(key), doNothing);
  // With these here, making a listener does not reach the proxy.
  Object.assign(OneMethod.prototype, { [KEY]: KEY, [HEAR]: doNothing });
  Object.setPrototypeOf(OneMethod.prototype, new Proxy({}, { get }));

  return (key, hear, listener) => {
    const made = new OneMethod(key, hear, listener);
    return learn(key) ? made : withMethod(made, key, hear);
  };
}

/** Gives the listener a method of its own. */
export function withMethod(listener: MethodListener, key: PropertyKey, method: Method): MethodListener {
  return Object.defineProperty(listener, key, { value: method, configurable: true });
}

/** Makes the listener's method do nothing, in a source that offers no way to remove it. */
export function silence(listener: MethodListener): void {
  withMethod(listener, listener[KEY], doNothing);
}
