import { checkType } from '../core/check/index.js';
import { checkOptions } from '../core/check/options.js';
import type { EventListener as Marker } from '../core/event-listener.js';
import { declaring } from './declaring/declarations.js';
import type { EventFilter } from './selecting/event-filter.js';
import { select, type Selected, type Selector } from './selecting/selector.js';

/** A decorator, standard or experimental, of a method that takes an `E`. */
type Decorator<E> = {
  <This>(method: (this: This, event: E) => unknown, context: ClassMethodDecoratorContext<This>): void;
  <Method extends (event: E) => unknown>(
    prototype: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
};

/** The core's marker interface, so that one import serves a file that needs it and the decorator. */
export type EventListener = Marker;

/** Makes a method hear what the selector matches, once its object is given to `context.register`. */
export function EventListener<S extends Selector>(
  selector: S,
  options: { readonly condition?: ((event: Selected<S>) => boolean) | undefined } = {},
): Decorator<Selected<S>> {
  const selection = select(selector);
  checkOptions(options, { condition: 'function' });
  return declaring('EventListener', {
    filter: { ...selection, condition: options.condition as EventFilter['condition'] },
  });
}

/** Sets the `order` of a listener method: lower runs first. */
export function Order(order: number): Decorator<never> {
  checkType(order, 'number', 'order');
  return declaring('Order', { order });
}

/** Makes `publishEvent` hand a listener method to the task executor. */
export function Async(): Decorator<never>;
export function Async(...args: unknown[]): Decorator<never> {
  // Without its parentheses, it would silently replace the method with the decorator.
  if (args.length > 0) throw new TypeError('Expected @Async() with empty parentheses, but got arguments.');
  return declaring('Async', { async: true });
}
