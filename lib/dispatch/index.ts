export { DispatchSupport, type DispatchClass, type DispatchSubclass } from './dispatch-support.js';
export {
  type DispatchTarget,
  type EventDispatchChain,
  type EventDispatcher,
  type EventHandler,
  TypedEvent,
  EventType,
} from './event-model.js';
export { fireEvent } from './fire-event.js';
