import { MethodMarker, type Class, type DeliveryInfo, type Selected } from '../application/extension.js';
import { ApplicationEvent } from '../application/index.js';
import { className, isPromise } from '../base/index.js';
import {
  classesOf,
  NonRetryableError,
  settingsOf,
  type DurableListener,
  type DurableListenerOptions,
} from './durable-listener.js';

/** A listener's options, from which the compiler learns whether it is `transactional`. */
export type OptionsWith<Transactional> = DurableListenerOptions & {
  readonly transactional?: Transactional | undefined;
};

/** What such a listener gets beside its event. */
export type DeliveryWith<Transactional, Tx> = DeliveryInfo &
  ([Transactional] extends [true] ? { readonly tx: Tx } : unknown);

/**
 * A standard or experimental decorator of a method that takes an `E` and, optionally, a `DeliveryInfo`. A decorator does
 * not know the template, so it offers a `tx` of the type `never`, which fits whatever the method declares.
 */
type DurableDecorator<E, Delivery> = {
  <This>(
    method: (this: This, event: E, delivery: Delivery) => unknown,
    context: ClassMethodDecoratorContext<This>,
  ): void;
  <Method extends (event: E, delivery: Delivery) => unknown>(
    prototype: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
};

interface Mark {
  readonly name: string;
  readonly classes: readonly Class[];
  readonly options: DurableListenerOptions;
}

/** Holds the marks of `@DurableEventListener`. */
export const marker = /* @__PURE__ */ new MethodMarker<Mark>('DurableEventListener');

/** Makes a method hear several classes under one name. So does stacking decorators with equal names and options. */
export function DurableEventListener<C extends readonly Class[], Transactional extends boolean = false>(
  name: string,
  eventClasses: readonly [...C],
  options?: OptionsWith<Transactional>,
): DurableDecorator<Selected<C[number]>, DeliveryWith<Transactional, never>>;
/** Makes a method the durable listener of that name, once its object is given to `durable.register`. */
export function DurableEventListener<C extends Class, Transactional extends boolean = false>(
  name: string,
  eventClass: C,
  options?: OptionsWith<Transactional>,
): DurableDecorator<Selected<C>, DeliveryWith<Transactional, never>>;
export function DurableEventListener(
  name: string,
  classes: Class | readonly Class[],
  options: DurableListenerOptions = {},
): DurableDecorator<never, never> {
  return marker.mark({ name, classes: classesOf(classes), options });
}

/** A listener for each decorated method and name. For a name, an override's decorators replace those of its bases. */
export function durableMethodsOf(object: object): DurableListener[] {
  const marks = marker.marksOf(object, (a, b) => a.name === b.name);
  return marks.flatMap((mark) => {
    const { value, method, read } = mark;
    const stacked = marks.filter((other) => other.method === method && other.value.name === value.name);
    if (stacked[0] !== mark) return [];
    const { name, options } = value;
    const where = `${className(object)}.${String(method)}`;
    if (new Set(stacked.map((each) => JSON.stringify(settingsOf(each.value.options)))).size > 1) {
      throw new TypeError(
        `The decorators for the name ${name} on ${where} differ in their options. Give each the same.`,
      );
    }
    const classes = classesOf(stacked.flatMap((each) => each.value.classes));
    const call = (...args: unknown[]): unknown =>
      refuseEvents(Reflect.apply(read() as () => unknown, object, args), where);
    return { name, classes, options, settings: settingsOf(options), listener: object, method, call };
  });
}

/** An `@EventListener` may return events for the context to publish, so people expect that here too. */
function refuseEvents(result: unknown, where: string): unknown {
  if (isPromise(result)) return Promise.resolve(result).then((value) => refuseEvents(value, where));
  const values: unknown[] = Array.isArray(result) || result instanceof Set ? [...result] : [result];
  if (values.some((value) => value instanceof ApplicationEvent)) {
    throw new NonRetryableError(
      `The durable listener ${where} has returned an event, which nobody publishes. Publish it in the method, and return nothing.`,
    );
  }
  return result;
}
