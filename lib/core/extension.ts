// The extension points of the core: all that the other entry points may use beside the public names.

// Refusing what is no listener.
export { checkAddable, checkHears } from './options/check-listener.js';

// Calling listeners under the error rule and the nesting limit.
export { ASKING, refusePromise } from './delivery/ask.js';
export { catchUnlessCycle, Delivery, tellHandler, type FailureReport, type Wait } from './delivery/delivery.js';
export { fire } from './delivery/fire.js';
export { runRound, runRoundAsync, type Round } from './delivery/loop.js';
export { hears, invoke, invokeWith, isOwnPromise } from './calling/invoke.js';
export {
  activeCycle,
  enterFire,
  nested,
  nestingState,
  overflowToCycle,
  startAsyncFire,
} from './nesting/nesting-limit.js';
export { FireQueue } from './nesting/fire-queue.js';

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
