// The public types of this entry point. As in JavaFX, each of them mentions the others. They share a file, because
// separate files would import each other in a circle.
import { checkType, className, describe, isClass, refuse } from '../base/index.js';
import { Hidden } from '../base/state-slot.js';
import { checkHears, setSource, startAsyncFire, type AnyClass } from '../core/extension.js';
import {
  EventObject,
  PRINT_EVENT_EXCEPTIONS,
  SUPPRESS_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
  type EventListener,
  type ExceptionHandler,
  type ListenerOptions,
  type Subscription,
} from '../core/index.js';
import { checkTarget, IS_TYPED_EVENT } from './delivery/check-role.js';
import { EVENT_SLOT, eventStateOf, NULL_SOURCE_TARGET, TARGET, type EventState } from './delivery/event-state.js';
import { trigger, triggerAsync } from './delivery/trigger.js';
import { definitionOf, TYPE_SLOT, TypeDefinition, type Traits } from './types/type-definition.js';

/** Lets the root, and nothing else, be made without a supertype. */
const NO_SUPERTYPE = Symbol();

/** A kind of event in a hierarchy, with the callbacks that hear it triggered. Types compare by identity. */
export class EventType<out E extends TypedEvent = TypedEvent> {
  /** The supertype of all types. */
  static readonly ROOT: EventType<TypedEvent> = new EventType(NO_SUPERTYPE, 'EVENT');
  /** The core's default handler: every error leaves in one `EventException`. */
  static readonly THROW_EVENT_EXCEPTIONS: ExceptionHandler = THROW_EVENT_EXCEPTIONS;
  /** The core's handler that prints each error. */
  static readonly PRINT_EVENT_EXCEPTIONS: ExceptionHandler = PRINT_EVENT_EXCEPTIONS;
  /** The core's handler that ignores errors. */
  static readonly SUPPRESS_EVENT_EXCEPTIONS: ExceptionHandler = SUPPRESS_EVENT_EXCEPTIONS;

  /** The type's name. */
  readonly name: string;
  /** The supertype, which only the root lacks. */
  readonly superType: EventType<TypedEvent> | null;

  /** Makes a type directly under the root. */
  constructor(name: string);
  /** @throws {TypeError} if the supertype is not the root and already has a subtype of that name. */
  constructor(superType: EventType<TypedEvent>, name: string);
  /** @internal */
  constructor(superType: EventType | typeof NO_SUPERTYPE, name: string, traits?: Partial<Traits>);
  constructor(first: string | EventType | typeof NO_SUPERTYPE, second?: string, traits?: Partial<Traits>) {
    const [superType, name] = second === undefined ? [EventType.ROOT, first] : [first, second];
    const parent = superType === NO_SUPERTYPE ? undefined : definitionOf(superType);
    TYPE_SLOT.set(this, new TypeDefinition(name as string, parent, traits));
    this.name = name as string;
    this.superType = parent ? (superType as EventType) : null;
  }

  /** Starts building a type with options. The type's events must be instances of `EventClass`, if it is given. */
  static builder<E extends TypedEvent = TypedEvent>(
    name: string,
    EventClass?: abstract new (...args: never) => E,
  ): EventTypeBuilder<E> {
    return new EventTypeBuilder(
      name,
      EventClass,
      EventType.ROOT,
      (superType, traits) => new EventType(superType, name, traits),
    );
  }

  /**
   * Keeps deep proxies from wrapping a type, so that `===` holds for types that are read through one.
   *
   * @internal
   */
  get [Symbol.toStringTag](): string {
    return 'EventType';
  }

  /** The type's name. */
  getName(): string {
    return this.name;
  }

  /** The supertype, or `null` for the root. */
  getSuperType(): EventType<TypedEvent> | null {
    return this.superType;
  }

  /** Registers a callback for triggers of this type and of its subtypes. It does not hear events fired at nodes. */
  addCallback(callback: EventHandler<E> | ((event: E) => unknown), options?: ListenerOptions): Subscription {
    checkHears(callback, 'handle');
    return definitionOf(this).callbacks.add(callback, options);
  }

  /** Removes a callback, and tells whether it was registered. */
  removeCallback(callback: EventHandler<E> | ((event: E) => unknown)): boolean {
    return definitionOf(this).callbacks.remove(callback);
  }

  /**
   * Calls this type's callbacks, then each supertype's, unless `order` says otherwise. Returns the event with its outcome.
   *
   * @param event an event of exactly this type, or a function that makes one.
   */
  trigger<T extends E>(event: T | ((type: EventType<E>) => T)): T {
    return trigger(definitionOf(this), eventFrom(event, this));
  }

  /** As `trigger`, but awaits each callback in turn. */
  triggerAsync<T extends E>(event: T | ((type: EventType<E>) => T)): Promise<T> {
    return startAsyncFire(() => triggerAsync(definitionOf(this), eventFrom(event, this)));
  }

  /** The type's name. */
  toString(): string {
    return this.name;
  }
}

function eventFrom<T extends TypedEvent, Type>(given: T | ((type: Type) => T), type: Type): T {
  if (typeof given !== 'function') return given;
  if (!isClass(given)) return given(type);
  throw new TypeError(`The class ${describe(given)} is no event. Write new ${describe(given)}(…).`);
}

/**
 * An event that has an `EventType`, as `javafx.event.Event`. Once its fire has ended, the outcome can only be read:
 * `consume`, `stopPropagation`, `cancel` and `setCancelled` then throw a `TypeError`.
 */
export class TypedEvent extends EventObject {
  /** The supertype of all types: `EventType.ROOT`. */
  static readonly ANY: EventType<TypedEvent> = EventType.ROOT;
  /** Stands for a missing source or target. */
  static readonly NULL_SOURCE_TARGET: DispatchTarget = NULL_SOURCE_TARGET;

  /** The event's type. */
  readonly eventType: EventType<TypedEvent>;
  /** @internal */
  [TARGET]: Hidden<DispatchTarget>;

  /** @throws {TypeError} if the type was built for another class of event. */
  constructor(type: EventType<TypedEvent>);
  constructor(source: unknown, target: DispatchTarget | null | undefined, type: EventType<TypedEvent>);
  constructor(...args: unknown[]) {
    super((args.length > 1 ? args[0] : undefined) ?? NULL_SOURCE_TARGET);
    this.eventType = args[args.length > 1 ? 2 : 0] as EventType;
    this[TARGET] = new Hidden((args[1] as DispatchTarget | undefined) ?? NULL_SOURCE_TARGET);
    EVENT_SLOT.set(this);
    const { name, traits } = definitionOf(this.eventType);
    checkTarget(this.target, 'the target');
    if (traits.eventClass && !traits.eventClass[Symbol.hasInstance](this)) {
      refuse(`an event of the type ${name} to be an instance of ${describe(traits.eventClass)}`, new.target);
    }
  }

  /**
   * The node whose listener is running, or else the event's own source.
   *
   * @throws {TypeError} after an await or a timer, if a listener on the route had another source than the event's own.
   * All nodes share the event, so it cannot tell whose listener asks.
   */
  override get source(): unknown {
    const state = eventStateOf(this);
    if (!state.over) return state.dispatch?.node ?? super.source;
    if (!state.isSourceUnknown) return super.source;
    throw new TypeError(
      `The ${this.eventType.name} event has left its route, and no node is its source any more. Read the source before any await or timer, or use getTarget().`,
    );
  }

  /** The node that the event was last fired at. Like the source, it stays out of logs. */
  get target(): DispatchTarget {
    return this[TARGET].value;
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
  /** This second signature lets an override declare its own class as the return type. */
  copyFor(source: unknown, target: DispatchTarget | null | undefined): TypedEvent;
  copyFor(source: unknown, target: DispatchTarget | null | undefined): TypedEvent {
    target ??= NULL_SOURCE_TARGET;
    checkTarget(target, 'the target');
    const copy: TypedEvent = Object.assign(Object.create(Object.getPrototypeOf(this)), this);
    copy[TARGET] = new Hidden(target);
    setSource(copy, source ?? NULL_SOURCE_TARGET);
    return copy;
  }

  /** Ends the route once the current node has finished its current phase. Does not stop a `trigger`. */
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
   * Marks or unmarks the event as cancelled, for the code that fired it to read. Later listeners still run.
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

  /** The class name and the source, or the target if the source can no longer be read. */
  override toString(): string {
    return eventStateOf(this).isSourceUnknown
      ? `${className(this)}[target=${describe(this.target)}]`
      : super.toString();
  }
}

function outcomeToSet(event: TypedEvent): EventState {
  const state = eventStateOf(event);
  if (!state.over) return state;
  throw new TypeError(
    `The fire of this ${event.eventType.name} event has ended, so it is too late to consume, stop or cancel it. Decide before any await or timer, or use a callback with triggerAsync.`,
  );
}

function requireTrait(event: TypedEvent, trait: 'cancellable' | 'canStopPropagation'): void {
  const { name, traits } = definitionOf(event.eventType);
  if (!traits[trait]) {
    throw new TypeError(`The event type ${name} does not allow this. Build it with EventType.builder(…).${trait}().`);
  }
}

/** A filter, handler or callback in the form of an object. A function serves as well. */
export interface EventHandler<E extends TypedEvent = TypedEvent> extends EventListener {
  // Declared as a property, so that its parameter is checked strictly. A class may implement it as a method.
  handle: (event: E) => void;
}

/** One station on an event's route. */
export interface EventDispatcher {
  /**
   * Captures, calls `tail.dispatchEvent` for the rest of the route, then bubbles.
   *
   * @returns the event to go on with, or `null` if it is consumed.
   */
  dispatchEvent(event: TypedEvent, tail: EventDispatchChain): TypedEvent | null;
}

/** A route, or the rest of one, from the root towards the target. */
export interface EventDispatchChain {
  /** Adds a dispatcher at the target's end. Go on with the chain that is returned. */
  append(dispatcher: EventDispatcher): EventDispatchChain;
  /** Adds a dispatcher at the root's end. Go on with the chain that is returned. */
  prepend(dispatcher: EventDispatcher): EventDispatchChain;
  /** Sends the event down the chain and back. Returns `null` if it was consumed. */
  dispatchEvent(event: TypedEvent): TypedEvent | null;
}

/** Anything that events can be fired at. */
export interface DispatchTarget {
  /** Prepends the dispatchers of this target and of its ancestors. */
  buildEventDispatchChain(tail: EventDispatchChain): EventDispatchChain;
}

/** What `EventType.builder` returns. */
export class EventTypeBuilder<E extends TypedEvent> {
  private readonly traits: Partial<Traits> = {};

  /** @internal */
  constructor(
    name: string,
    eventClass: AnyClass | undefined,
    private parent: EventType,
    private readonly create: (superType: EventType, traits: Partial<Traits>) => EventType<E>,
  ) {
    checkType(name, 'string', 'the name of an event type');
    if (eventClass === undefined) return;
    if (!eventClass?.prototype?.copyFor) refuse('a class that extends TypedEvent', eventClass);
    this.traits.eventClass = eventClass;
  }

  /** Sets the supertype. The new type takes over the supertype's event class. */
  superType<S extends E>(type: EventType<S>): EventTypeBuilder<S>;
  /** Sets the supertype. Default: `EventType.ROOT`. */
  superType(type: EventType<TypedEvent>): EventTypeBuilder<E>;
  superType(type: EventType): EventTypeBuilder<E> {
    definitionOf(type);
    this.parent = type;
    return this;
  }

  /** Allows `cancel()` on the type's events. */
  cancellable(flag = true): this {
    return this.set('cancellable', flag, 'boolean');
  }

  /** Allows `stopPropagation()` on the type's events. */
  canStopPropagation(flag = true): this {
    return this.set('canStopPropagation', flag, 'boolean');
  }

  /** Sets what happens when a listener of one of the type's events fails. */
  exceptionHandler(handler: ExceptionHandler): this {
    return this.set('exceptionHandler', handler, 'function');
  }

  /** Makes the type, which inherits from its supertype every option that was not set. */
  build(): EventType<E> {
    return this.create(this.parent, this.traits);
  }

  private set<K extends keyof Traits>(trait: K, value: Traits[K], type: string): this {
    checkType(value, type, trait);
    this.traits[trait] = value;
    return this;
  }
}
