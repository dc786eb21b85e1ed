// The extension points of the core: all that the other entry points may use beside the public names.

// Helpers that know nothing of listeners.
export type { AbortSignalLike } from './base/abort-signal-like.js';
export { className, describe, isClass, isReference, listenerName, nameOr } from './base/describe.js';
export { Hidden } from './base/hidden.js';
export { host, inThisAsyncContext } from './base/host.js';
export { onAbort } from './base/on-abort.js';
export { errorText, printError, printFailure } from './base/print.js';
export { Queue } from './base/queue.js';
export { sharedState } from './base/shared-state.js';
export { Unobserved } from './base/unobserved.js';
export { Turns, UnderWay } from './base/waiting.js';
export { warnOnce } from './base/warn-once.js';

// Refusing a wrong argument.
export { checkAddable, checkHears } from './check/listeners.js';
export { checkInteger, checkLimit, checkListener, checkOneOf, checkSource, checkType, refuse } from './check/index.js';
export { checkOptions, checkSameOptions, type OptionTypes } from './check/options.js';

// Calling listeners under the error rule and the nesting limit.
export { deliver, deliverAsync } from './delivery/deliver.js';
export { Delivery, handleRejection, type Wait } from './delivery/delivery.js';
export { fire } from './delivery/fire.js';
export {
  hears,
  invoke,
  invokeWith,
  isOwnPromise,
  isPromise,
  type FailureReport,
  type Invocation,
} from './delivery/invocation.js';
export {
  activeCycle,
  enterFire,
  nested,
  nestingState,
  overflowToCycle,
  startAsyncFire,
} from './delivery/nesting-limit.js';
export { fireInTurn } from './delivery/queue-nested.js';

// Combining the failures of several fires.
export { cycleAfter } from './errors/event-cycle-error.js';
export { failureLabels } from './errors/exception-handler.js';
export { asThrown, collect, throwAny, throwWithEarlier } from './errors/throw-collected.js';

// Deriving a class, and hiding its state.
export { mixIn, type AnyClass } from './mixin/mixin.js';
export { stateSlot, type Holder, type NOMINAL } from './mixin/state-slot.js';

// The options that every list and listener has.
export { listSettings, type ListSettings } from './options/list-options.js';
export { LISTENER_OPTIONS } from './options/listener-options.js';

// Lists and their registrations.
export { mergeByOrder, overtakes } from './storage/merge-by-order.js';
export { Registration, RegistrationWithOptions } from './storage/registration.js';
export { RegistryMap } from './storage/registry-map.js';
export { NONE, Registry, type Snapshot } from './storage/registry.js';
export { checkRemovable, SubscriptionGroup } from './storage/subscription.js';

// Passing an event on.
export { setSource } from './event-object.js';
