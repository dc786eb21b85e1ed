// The extension points of a context: all that /transaction, /durable and /nest may use beside the public names.
import { checkOptions } from '../base/index.js';
import type { Subscription } from '../core/index.js';
import { contextStateOf, type ApplicationContext } from './application-context.js';
import type { ApplicationListenerOptions, InterceptedCall } from './application-listener.js';
import type { ContextExtension, Failure } from './multicast/context-state.js';
import { intercept, type Target } from './multicast/interceptors.js';
import type { Selector } from './selector.js';
import type { Holding } from './subscribers/deferral.js';
import { APPLICATION_LISTENER_OPTIONS } from './subscribers/subscriber-registry.js';

// Putting calls off, and storing events.
export type { CallHolder, EventStore, HeldCall, Holding } from './subscribers/deferral.js';
export { transactionHooks, type TransactionHooks } from './multicast/transaction-hooks.js';

// For an entry point that defines its own decorators.
export { listenerDecorator, MethodMarker } from './decorators.js';
export { decoratedMethodsOf } from './subscribers/listener-methods.js';

// The context's way to select by class, to name a call, and to close in time.
export { eventClassName } from './application-event.js';
export type { DeliveryInfo, FailedDelivery } from './application-listener.js';
export { timeoutError, timeoutOf } from './multicast/close.js';
export { waitFor } from './multicast/self-waits.js';
export { checkResult } from './multicast/mistakes.js';
export { prototypeOf, select, type Class, type Selected, type Selector } from './selector.js';

/** As `addApplicationListener`, but a `CallHolder` decides when to call the listener. `holding` adds its options. */
export function addHeldListener(
  context: ApplicationContext,
  selector: Selector,
  listener: unknown,
  options: ApplicationListenerOptions<never>,
  holding: Holding,
): Subscription {
  const { subscribers } = contextStateOf(context).open();
  checkOptions(options, { ...APPLICATION_LISTENER_OPTIONS, ...holding.optionTypes });
  return subscribers.add(selector, listener, options, holding.holder());
}

/** What a context offers to an entry point, such as /durable, that stores events and has listeners of its own. */
export interface ExtensionHost {
  /** Whether `close()` has begun, and whether it has ended. */
  isClosing(): boolean;
  isClosed(): boolean;
  /** Adds the extension, for good. */
  install(extension: ContextExtension): void;
  /** Must be called when the store's `keeps` changes its answers, as the context caches them. */
  storeChanged(): void;
  /** Makes `whenIdle` and `close` wait for the promise. `label` names it if `close` runs out of time. */
  keepBusy(label: string, promise: Promise<unknown>): void;
  /** Makes a listener's call through the context's interceptors. The result is the call's outcome. */
  intercept(call: InterceptedCall, target: Target): unknown;
  /** Hands a failure to the `asyncExceptionHandler`. `label` names the call in a printed failure. Never rejects. */
  report(error: unknown, failure: Failure, label: string): Promise<void>;
}

/** Refuses anything but a context. */
export function extensionHost(context: ApplicationContext): ExtensionHost {
  const state = contextStateOf(context);
  return {
    isClosing: () => state.whenClosed !== undefined,
    isClosed: () => state.closed,
    install(extension) {
      state.extensions.push(extension);
      state.routes.changed();
    },
    storeChanged: () => state.routes.changed(),
    keepBusy: (label, promise) => state.workload.waitFor(promise, label),
    intercept: (call, target) => intercept(state.interceptors, call, target),
    report: (error, failure, label) => state.reportUncaught(error, failure, label),
  };
}
