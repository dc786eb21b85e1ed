import { describe } from '../core/base/describe.js';
import { checkType, refuse } from '../core/check/index.js';
import { EventObject } from '../core/event-object.js';
import { checkTarget } from './delivery/check-role.js';
import {
  EVENT_SLOT,
  eventStateOf,
  IS_TYPED_EVENT,
  NULL_SOURCE_TARGET,
  type EventState,
} from './delivery/event-state.js';
import type { DispatchTarget } from './event-dispatcher.js';
import { EventType } from './event-type.js';
import { definitionOf } from './types/type-definition.js';

/**
 * An event that has an `EventType`, as `javafx.event.Event`. While it travels a route, its source is the node whose
 * listener is running, so read `getSource()` before an `await`.
 */
export class TypedEvent extends EventObject {
  /** The supertype of all types: `EventType.ROOT`. */
  static readonly ANY: EventType<TypedEvent> = EventType.ROOT;
  /** Stands for a missing source or target. */
  static readonly NULL_SOURCE_TARGET: DispatchTarget = NULL_SOURCE_TARGET;

  /** The event's type. */
  readonly eventType: EventType<TypedEvent>;
  /** The node that the event was last fired at. */
  readonly target: DispatchTarget;

  /** @throws {TypeError} if the type was built for another class of event. */
  constructor(type: EventType<TypedEvent>);
  constructor(source: unknown, target: DispatchTarget | null | undefined, type: EventType<TypedEvent>);
  constructor(...args: unknown[]) {
    super((args.length > 1 ? args[0] : undefined) ?? NULL_SOURCE_TARGET);
    this.eventType = args[args.length > 1 ? 2 : 0] as EventType;
    this.target = (args[1] as DispatchTarget | undefined) ?? NULL_SOURCE_TARGET;
    EVENT_SLOT.set(this);
    const { name, traits } = definitionOf(this.eventType);
    checkTarget(this.target, 'the target');
    if (traits.eventClass && !traits.eventClass[Symbol.hasInstance](this)) {
      refuse(`an event of the type ${name} to be an instance of ${describe(traits.eventClass)}`, new.target);
    }
  }

  /** @internal */
  get [IS_TYPED_EVENT](): boolean {
    return true;
  }

  /** The event's type. */
  getEventType(): EventType<TypedEvent> {
    return this.eventType;
  }

  /** The node that the event was last fired at. */
  getTarget(): DispatchTarget {
    return this.target;
  }

  /** A shallow copy of the same class with a fresh outcome. A subclass with `#private` fields must override this. */
  copyFor<E extends TypedEvent>(this: E, source: unknown, target: DispatchTarget | null | undefined): E;
  /** With this second signature, an override may declare its own class as the result. */
  copyFor(source: unknown, target: DispatchTarget | null | undefined): TypedEvent;
  copyFor(source: unknown, target: DispatchTarget | null | undefined): TypedEvent {
    target ??= NULL_SOURCE_TARGET;
    checkTarget(target, 'the target');
    const fresh = { source: source ?? NULL_SOURCE_TARGET, target };
    return Object.assign(Object.create(Object.getPrototypeOf(this)), this, fresh);
  }

  /** Lets the current node finish its current phase, and ends the route there. It does not stop a trigger. */
  consume(): void {
    outcomeToSet(this).consumed = true;
  }

  /** Whether the event was consumed in its current or last fire. */
  isConsumed(): boolean {
    return eventStateOf(this).consumed;
  }

  /**
   * Keeps any further listener from running.
   *
   * @throws {TypeError} unless the type was built with `canStopPropagation()`.
   */
  stopPropagation(): void {
    requireTrait(this, 'canStopPropagation');
    outcomeToSet(this).stopped = true;
  }

  /** Asked after each listener: whether further ones may run. A subclass may override it. */
  mustPropagate(): boolean {
    return !eventStateOf(this).stopped;
  }

  /** The same as `setCancelled(true)`. */
  cancel(): void {
    this.setCancelled(true);
  }

  /**
   * Gives or withdraws a verdict for whoever fired the event. It stops no listener.
   *
   * @throws {TypeError} unless the type was built with `cancellable()`.
   */
  setCancelled(flag: boolean): void {
    checkType(flag, 'boolean', 'flag');
    requireTrait(this, 'cancellable');
    outcomeToSet(this).verdict.cancelled = flag;
  }

  /** Whether the event stands cancelled in its current or last fire. */
  isCancelled(): boolean {
    return eventStateOf(this).verdict.cancelled;
  }
}

function outcomeToSet(event: TypedEvent): EventState {
  const state = eventStateOf(event);
  state.stale = false;
  return state;
}

function requireTrait(event: TypedEvent, trait: 'cancellable' | 'canStopPropagation'): void {
  const { name, traits } = definitionOf(event.eventType);
  if (!traits[trait]) {
    throw new TypeError(`The event type ${name} does not allow this. Build it with EventType.builder(…).${trait}().`);
  }
}
