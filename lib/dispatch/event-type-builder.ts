import { checkType, refuse } from '../core/check/index.js';
import type { ExceptionHandler } from '../core/errors/exception-handler.js';
import type { AnyClass } from '../core/mixin/mixin.js';
import type { TypedEvent } from './event-model.js';
import type { EventType } from './event-type.js';
import { definitionOf, type Traits } from './types/type-definition.js';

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

  /** Sets the supertype, whose class of event the new type takes over. */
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

  /** Makes the type. What was not set, it takes from its supertype. */
  build(): EventType<E> {
    return this.create(this.parent, this.traits);
  }

  private set<K extends keyof Traits>(trait: K, value: Traits[K], type: string): this {
    checkType(value, type, trait);
    this.traits[trait] = value;
    return this;
  }
}
