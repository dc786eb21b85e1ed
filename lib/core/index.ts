export { EventCycleError } from './event-cycle-error.js';
export { EventException } from './event-exception.js';
export type { EventListener } from './event-listener.js';
export { EventObject } from './event-object.js';
export { eventStream } from './event-stream.js';
export {
  FAIL_FAST,
  PRINT_EVENT_EXCEPTIONS,
  SUPPRESS_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
  type ExceptionHandler,
} from './exception-handler.js';
export { ListenerList } from './listener-list.js';
export { LOWEST_PRECEDENCE, type ListenerOptions } from './listener-options.js';
export { ListenerSupport } from './listener-support.js';
export type { ArgumentsOf, Listener } from './listener.js';
export { nextEvent } from './next-event.js';
export type { NamedSource, Source } from './source.js';
export type { Subscription } from './subscription.js';
