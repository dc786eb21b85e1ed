// The extension points of the core: all that the other entry points may use beside the public names.

// Refusing what is no listener.
export { checkAddable, checkHears } from './options/check-listener.js';

// Calling listeners under the error rule and the nesting limit.
export { deliver, deliverAsync } from './delivery/deliver.js';
export { Delivery, handleRejection, type Wait } from './delivery/delivery.js';
export { fire } from './delivery/fire.js';
export { hears, invoke, invokeWith, isOwnPromise, type FailureReport, type Invocation } from './delivery/invocation.js';
export {
  activeCycle,
  enterFire,
  nested,
  nestingState,
  overflowToCycle,
  startAsyncFire,
} from './nesting/nesting-limit.js';
export { fireInTurn } from './nesting/fire-queue.js';

// Combining the failures of several fires.
export { cycleAfter } from './errors/event-cycle-error.js';
export { failureLabels } from './errors/exception-handler.js';
export { asThrown, collect, throwAny, throwWithEarlier } from './errors/throw-collected.js';

// Deriving a class.
export { mixIn, type AnyClass } from './mixin/mixin.js';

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
