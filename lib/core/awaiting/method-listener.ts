// A listener for one method of an interface whose other methods are unknown.
import { PROTOCOLS } from '../calling/function-as-object.js';
import { checkMethod, checkType, refuse } from '../../base/check.js';
import { checkAddable } from '../options/check-listener.js';
import { callAfter } from '../errors/throw-collected.js';
import { checkListenerOptions, type ListenerOptions } from '../options/listener-options.js';
import { ListenerSubscription, type Subscription } from '../storage/subscription.js';

/** A source's `add…Listener`. */
export type Add = (listener: object, options?: ListenerOptions) => Subscription;

const doNothing = (): void => {};

/** Whether the key is no method, but a marker that the language or a library looks for, such as Vue's `__v_raw`. */
function isMarker(key: string | symbol): boolean {
  return key in PROTOCOLS || (typeof key === 'string' && /^(__|@@)/.test(key));
}

/**
 * A prototype that supplies an empty method for each method that a listener lacks. The `in` operator does not find
 * these methods: otherwise RxJS would mistake the listener for one of its own objects.
 */
const OTHER_METHODS = /* @__PURE__ */ new Proxy(
  {},
  { get: (plain, key, object) => (isMarker(key) ? Reflect.get(plain, key, object) : doNothing) },
);

/** Adds a listener object in which `method` calls `listener`, and every other method does nothing. */
export function addMethodListener(
  add: Add,
  method: PropertyKey,
  listener: (...args: never) => unknown,
  options: ListenerOptions | undefined,
): Subscription {
  checkMethod(method);
  checkType(listener, 'function', 'listener');
  checkAddable(listener);
  if (options?.weak === true) refuse('no option weak, as nothing else would keep this listener alive', true);
  if (options !== undefined) checkListenerOptions(listener, options);
  const { once, order, signal } = options ?? {};
  if (signal?.aborted) return new ListenerSubscription();
  // A source may call the listener during `add`, when there is no subscription yet.
  let subscription: Subscription | undefined = undefined;
  let isSpent = false;

  const hear = (...args: unknown[]): unknown => {
    if (isSpent) return undefined;
    // A source that was written by hand may not have passed the signal on.
    if (signal?.aborted && subscription?.active) return subscription.dispose();
    const call = (): unknown => Reflect.apply(listener, undefined, args);
    // `once` is not passed to the source, where a call of any other method would use it up.
    if (!once) return call();
    isSpent = true;
    return callAfter(() => subscription?.dispose(), call);
  };

  // A failure report names an object after its constructor, so this makes the report name `listener`.
  const object = Object.setPrototypeOf(
    { [method]: hear },
    Object.create(OTHER_METHODS, { constructor: { value: listener } }),
  );
  const passed = { ...(order !== undefined && { order }), ...(signal && { signal }) };
  subscription = options === undefined ? add(object) : add(object, passed);
  if (typeof subscription?.dispose !== 'function') {
    isSpent = true;
    refuse("the source's add method to return a Subscription", subscription);
  }
  if (isSpent) subscription.dispose();
  return subscription;
}
