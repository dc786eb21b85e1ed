export { DispatchSupport } from './dispatch-support.js';
export type { DispatchTarget, EventDispatchChain, EventDispatcher } from './event-dispatcher.js';
export type { EventHandler } from './event-handler.js';
export { EventType } from './event-type.js';
export { fireEvent } from './fire-event.js';
export { TypedEvent } from './typed-event.js';
