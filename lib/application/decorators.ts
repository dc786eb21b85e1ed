import { checkOptions, checkType } from '../base/index.js';
import type { EventListener as Marker } from '../core/index.js';
import type { EventListenerOptions } from './application-listener.js';
import type { Selected, Selector } from './selector.js';
import {
  declarationsOf,
  declaring,
  FILTER_OPTIONS,
  filterOf,
  noteRegistered,
  type Declaration,
} from './subscribers/declarations.js';
import type { Holding } from './subscribers/deferral.js';
import { inOneClass, listenerMethodsOf } from './subscribers/listener-methods.js';

// Not exported, so that a user's declarations spell it out rather than import it.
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
  options: EventListenerOptions<Selected<S>> = {},
): Decorator<Selected<S>> {
  return listenerDecorator('EventListener', selector, options);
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

/** Makes a decorator such as `@EventListener`. With `holding`, a `CallHolder` decides when the method is called. */
export function listenerDecorator(
  name: string,
  selector: Selector,
  options: EventListenerOptions<never>,
  holding?: Holding,
): ReturnType<typeof declaring> {
  checkOptions(options, { ...FILTER_OPTIONS, ...holding?.optionTypes });
  return declaring(name, { filter: filterOf(selector, options, holding?.holder()) });
}

/** Marks methods with a `T`, for an entry point that registers them itself. `context.register` ignores the marks. */
export class MethodMarker<T> {
  constructor(private readonly decorator: string) {}

  /** Makes the decorator, standard and experimental. */
  mark(value: T): ReturnType<typeof declaring> {
    return declaring(this.decorator, { mark: { marker: this, value } });
  }

  /** Is told that the object's marks are being registered. `undo` is called if its constructors then add a mark. */
  noteRegistered(object: object, undo: () => void): void {
    noteRegistered(object, this, undo);
  }

  /**
   * The marks on the object's methods, base classes first. `read` gives the method as it is when `read` is called.
   *
   * @param isSame compares an override's mark with a mark of its base method. If true, the base's mark is dropped.
   */
  marksOf(object: object, isSame?: (a: T, b: T) => boolean): { value: T; method: string | symbol; read(): unknown }[] {
    // For the check alone: @Order and @Async do nothing beside a mark.
    listenerMethodsOf(object);
    const own = [...declarationsOf(object)].filter(({ mark }) => mark?.marker === this);
    const valueOf = ({ mark }: Declaration): T => mark!.value as T;
    const replaces = (later: Declaration, earlier: Declaration): boolean | undefined =>
      later.key === earlier.key && isSame?.(valueOf(later), valueOf(earlier)) && !inOneClass(earlier, later, object);
    return own
      .filter((each, i) => !own.slice(i + 1).some((later) => replaces(later, each)))
      .map((each) => ({ value: valueOf(each), method: each.key, read: () => each.read(object) }));
  }
}
