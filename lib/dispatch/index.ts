export { DispatchSupport } from './dispatch-support.js';
export type { DispatchTarget, EventDispatchChain, EventDispatcher } from './event-dispatcher.js';
export type { EventHandler } from './event-handler.js';
export { TypedEvent } from './event-model.js';
export { EventType } from './event-type.js';
export { fireEvent } from './fire-event.js';
