// The bottom of the library: helpers that know nothing of listeners. It is no entry point.
export { type AbortSignalLike } from './abort-signal-like.js';
export { checkOptions, checkSameOptions, type OptionTypes } from './check-options.js';
export { checkInteger, checkLimit, checkListener, checkOneOf, checkSource, checkType, refuse } from './check.js';
export { chainFrom, className, describe, isClass, isPromise, isReference, listenerName, nameOr } from './describe.js';
export { Hidden } from './hidden.js';
export { host, inThisAsyncContext } from './host.js';
export { onAbort } from './on-abort.js';
export { errorText, printError, printFailure } from './print.js';
export { Queue } from './queue.js';
export { sharedState } from './shared-state.js';
export { stateSlot, type Holder, type NOMINAL } from './state-slot.js';
export { afterTimeout, endsWithin } from './timeouts.js';
export { Unobserved } from './unobserved.js';
export { Turns, UnderWay } from './waiting.js';
export { warnOnce } from './warn-once.js';
