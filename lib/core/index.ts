export { eventStream, type EventStreamOptions } from './awaiting/event-stream.js';
export { nextEvent, type NextEventOptions } from './awaiting/next-event.js';
export { EventCycleError } from './errors/event-cycle-error.js';
export { EventException } from './errors/event-exception.js';
export {
  FAIL_FAST,
  PRINT_EVENT_EXCEPTIONS,
  SUPPRESS_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
  type ExceptionHandler,
} from './errors/exception-handler.js';
export type { EventListener } from './listener.js';
export { EventObject } from './event-object.js';
export { eventsOf, type SourceEvents } from './events-of.js';
export { ListenerList, type ListenerListOptions } from './listener-list.js';
export { ListenerSupport, ProtectedListenerSupport } from './listener-support.js';
export type { ArgumentsOf, Listener } from './listener.js';
export type { ListOptions } from './options/list-options.js';
export { LOWEST_PRECEDENCE, type ListenerOptions } from './options/listener-options.js';
export type { ListOwner, SourceClass, SourceSubclass } from './source-class.js';
export type { Listenable, NamedSource, Source } from './source.js';
export type { Subscription } from './storage/subscription.js';
