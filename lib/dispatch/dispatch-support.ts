import { describe, refuse } from '../base/index.js';
import { mixIn, type AnyClass } from '../core/extension.js';
import type { ListenerOptions, Subscription } from '../core/index.js';
import { checkDispatcher } from './delivery/check-role.js';
import type {
  DispatchTarget,
  EventDispatchChain,
  EventDispatcher,
  EventHandler,
  EventType,
  TypedEvent,
} from './event-model.js';
import { fireEvent } from './fire-event.js';
import { buildRoute } from './route/build-route.js';
import { NodeDispatcher } from './route/node-dispatcher.js';
import { NODE_SLOT, nodeStateOf } from './route/node-state.js';
import { definitionOf } from './types/type-definition.js';

// These types are not exported, so that a user's .d.ts files spell them out rather than import them.
type Handler<E extends TypedEvent> = EventHandler<E> | ((event: E) => unknown);
type Node = {
  /** The next node towards the root. Override it: by default there is none. */
  getEventParent(): DispatchTarget | null | undefined;
  /** Registers a listener for the way down, for the type and its subtypes. */
  addEventFilter<E extends TypedEvent>(type: EventType<E>, filter: Handler<E>, options?: ListenerOptions): Subscription;
  /** Removes a filter, and tells whether it was registered. */
  removeEventFilter<E extends TypedEvent>(type: EventType<E>, filter: Handler<E>): boolean;
  /** Registers a listener for the way up, for the type and its subtypes. */
  addEventHandler<E extends TypedEvent>(
    type: EventType<E>,
    handler: Handler<E>,
    options?: ListenerOptions,
  ): Subscription;
  /** Removes a handler, and tells whether it was registered. */
  removeEventHandler<E extends TypedEvent>(type: EventType<E>, handler: Handler<E>): boolean;
  /** Sets the type's one replaceable handler, as JavaFX's `setOnX` does. It runs after the type's other handlers. */
  setEventHandler<E extends TypedEvent>(type: EventType<E>, handler: Handler<E> | null): void;
  /** What `setEventHandler` last set for the type. */
  getEventHandler<E extends TypedEvent>(type: EventType<E>): Handler<E> | null;
  /** The same as `fireEvent(this, event)`. */
  fireEvent<E extends TypedEvent>(event: E): E;
  /** The dispatcher that stands for this node on a route. */
  getEventDispatcher(): EventDispatcher;
  /** Replaces the dispatcher. The node's listeners then run only if the new dispatcher calls the old one. */
  setEventDispatcher(dispatcher: EventDispatcher): void;
  /** Prepends the dispatchers of this node and of its ancestors. */
  buildEventDispatchChain(tail: EventDispatchChain): EventDispatchChain;
};

const methods: Node = {
  getEventParent: () => null,
  addEventFilter(type, filter, options) {
    return nodeStateOf(this).add('filters', definitionOf(type), filter, options);
  },
  removeEventFilter(type, filter) {
    return nodeStateOf(this).remove('filters', definitionOf(type), filter);
  },
  addEventHandler(type, handler, options) {
    return nodeStateOf(this).add('handlers', definitionOf(type), handler, options);
  },
  removeEventHandler(type, handler) {
    return nodeStateOf(this).remove('handlers', definitionOf(type), handler);
  },
  setEventHandler(type, handler) {
    if (arguments.length > 2) throw new TypeError('setEventHandler has no options. Use addEventHandler, which has.');
    nodeStateOf(this).replace(definitionOf(type), handler);
  },
  getEventHandler<E extends TypedEvent>(type: EventType<E>) {
    const definition = definitionOf(type);
    return (nodeStateOf(this).replaceable?.get(definition)?.[0].listener ?? null) as Handler<E> | null;
  },
  fireEvent(event) {
    return fireEvent(this, event);
  },
  getEventDispatcher() {
    const state = nodeStateOf(this);
    return state.customDispatcher ?? state.defaultDispatcher(this, NodeDispatcher);
  },
  setEventDispatcher(dispatcher) {
    checkDispatcher(dispatcher);
    nodeStateOf(this).customDispatcher = dispatcher;
  },
  buildEventDispatchChain: buildRoute,
};

/** The class that `DispatchSupport` returns if it has no base. */
export type DispatchClass = new () => Node;
/** The class that `DispatchSupport` derives from the class `B`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only `any[]` marks a mixin's constructor
export type DispatchSubclass<B> = B & (new (...args: any[]) => Node);

/** Makes a base class for the nodes of a tree that events capture down and bubble up. */
export function DispatchSupport(): DispatchClass;
/** Derives a node class from `Base`. If `Base` has `getEventParent()`, that method is kept. */
export function DispatchSupport<B extends AnyClass>(Base: B): DispatchSubclass<B>;
export function DispatchSupport(Base?: AnyClass): AnyClass {
  if (arguments.length > 1) throw new TypeError('DispatchSupport has no options. Set them with EventType.builder(…).');
  if (Base !== undefined && !Base?.prototype) refuse('a base class', Base);
  return mixIn(Base, {
    name: 'DispatchSupport',
    slot: { set: NODE_SLOT.set, setAfterBase: NODE_SLOT.get },
    methods,
    onClash(method) {
      if (method === 'getEventParent') return;
      throw new TypeError(
        `DispatchSupport would replace ${describe(Base)}'s ${method}(). Rename that member or, if the base is already a node, extend it directly.`,
      );
    },
  });
}
