import { checkHears } from '../core/check/index.js';
import { asyncFire } from '../core/delivery/nesting-limit.js';
import type { ListenerOptions } from '../core/options/listener-options.js';
import type { Subscription } from '../core/storage/subscription.js';
import { trigger, triggerAsync } from './delivery/trigger.js';
import type { EventHandler } from './event-handler.js';
import type { TypedEvent } from './event-model.js';
import { EventTypeBuilder } from './event-type-builder.js';
import { definitionOf, TYPE_SLOT, TypeDefinition, type Traits } from './types/type-definition.js';

/** Lets the root, and nothing else, be made without a supertype. */
const NO_SUPERTYPE = Symbol();

/** A kind of event in a hierarchy, with the callbacks that hear it triggered. Types compare by identity. */
export class EventType<out E extends TypedEvent = TypedEvent> {
  /** The supertype of all types. */
  static readonly ROOT: EventType<TypedEvent> = new EventType(NO_SUPERTYPE, 'EVENT');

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

  /** Begins a type that has more than a name. Given a class, only its instances can be constructed with the type. */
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
   * Calls this type's callbacks, then each supertype's, and returns the event with its outcome.
   *
   * @param event an event of exactly this type, or a function that makes one.
   */
  trigger<T extends E>(event: T | ((type: EventType<E>) => T)): T {
    return trigger(definitionOf(this), typeof event === 'function' ? event(this) : event);
  }

  /** As `trigger`, but awaits each callback in turn. */
  triggerAsync<T extends E>(event: T | ((type: EventType<E>) => T)): Promise<T> {
    return asyncFire(() => triggerAsync(definitionOf(this), typeof event === 'function' ? event(this) : event));
  }

  /** The type's name. */
  toString(): string {
    return this.name;
  }
}
