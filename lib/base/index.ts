// The bottom of the library: helpers that know nothing of listeners. It is no entry point.
export { checkInteger, checkLimit, checkOneOf, checkSource, checkType, refuse } from './check.js';
export { checkOptions, type OptionTypes } from './check.js';
export { chainFrom, className, describe, isClass, isPromise, isReference, listenerName, nameOr } from './describe.js';
export { host, inThisAsyncContext } from './host.js';
export { onAbort, type AbortSignalLike } from './on-abort.js';
export { errorText, printError, printFailure, warnOnce } from './print.js';
export { sharedState } from './shared-state.js';
export { Hidden, stateSlot, Unobserved, type Holder, type NOMINAL } from './state-slot.js';
export { afterTimeout, endsWithin, Turns, UnderWay } from './waiting.js';
