import { checkMethod, checkType, refuse } from '../../base/check.js';
import { callAfter } from '../errors/throw-collected.js';
import { checkAddable } from '../options/check-listener.js';
import { checkListenerOptions, type ListenerOptions } from '../options/listener-options.js';
import { ListenerSubscription, type Subscription } from '../storage/subscription.js';
import { Rejection, type Subscribe } from './connection.js';
import { listenerClass, silence, withMethod, type MakeListener, type MethodListener } from './method-listener.js';

type Add = (listener: object, options?: ListenerOptions) => Subscription;
type Method = (...args: never) => unknown;

/**
 * The library's own sources share one class of listener. Any other add method has its own, as `in` finds what a class
 * has learnt: RxJS would take a listener with another interface's `closed` for one of its own objects.
 */
const classes = new WeakMap<object, MakeListener>();

/** A source, as `eventsOf` sees it: something to which a function for one method of its interface can be added. */
export class MethodSource {
  private readonly source: Record<string, Add>;
  private readonly makeListener: MakeListener;

  /** @param key the name of the source's add method. */
  constructor(
    source: object,
    private readonly key: string,
    isOwn: boolean,
  ) {
    this.source = source as Record<string, Add>;
    const add = this.source?.[key];
    if (typeof add !== 'function') refuse(`a source with the method ${key}`, source);
    const kind = isOwn ? MethodSource : add;
    this.makeListener = classes.get(kind) ?? classes.set(kind, listenerClass()).get(kind)!;
  }

  /** Adds a listener object in which `method` calls `listener`, and every other method does nothing. */
  on(method: PropertyKey, listener: Method, options: ListenerOptions | undefined): Subscription {
    checkMethod(method);
    checkType(listener, 'function', 'listener');
    checkAddable(listener);
    // It is bound so that it does not get the listener object as `this`.
    const hear: Method = Function.prototype.bind.call(listener, undefined);
    if (options === undefined) return this.add(this.makeListener(method, hear, listener));
    if (options?.weak === true) refuse('no option weak, as nothing else would keep this listener alive', true);
    checkListenerOptions(listener, options);
    return options.signal?.aborted ? new ListenerSubscription() : this.onWith(options, method, listener);
  }

  /** What a wait or a stream subscribes with. One listener hears both `method` and any `rejectOn`. */
  subscriber<E>(method: PropertyKey, rejectOn: PropertyKey | undefined): Subscribe<E> {
    return (receive) => {
      checkMethod(method);
      const listener = this.makeListener(method, receive, receive);
      if (rejectOn === undefined) return this.add(listener);
      checkMethod(rejectOn);
      if (rejectOn === method) refuse('rejectOn to be another method than the awaited one', rejectOn);
      return this.add(withMethod(listener, rejectOn, (reason) => receive(new Rejection(reason) as E)));
    };
  }

  private onWith({ once, order, signal }: ListenerOptions, method: PropertyKey, listener: Method): Subscription {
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
    const passed = { ...(order !== undefined && { order }), ...(signal && { signal }) };
    subscription = this.add(this.makeListener(method, hear, listener), passed);
    if (isSpent) subscription.dispose();
    return subscription;
  }

  private add(listener: MethodListener, options?: ListenerOptions): Subscription {
    const { source, key } = this;
    const subscription = options === undefined ? source[key]!(listener) : source[key]!(listener, options);
    if (typeof subscription?.dispose === 'function') return subscription;
    silence(listener);
    refuse("the source's add method to return a Subscription", subscription);
  }
}
