import { MethodMarker, prototypeOf, type Class, type DeliveryInfo, type Selected } from '../application/extension.js';
import { settingsOf, type DurableListener, type DurableListenerOptions } from './durable-listener.js';

/** A decorator, standard or experimental, of a method that takes an `E`, and a `DeliveryInfo` if it likes. */
type DurableDecorator<E> = {
  <This>(
    method: (this: This, event: E, delivery: DeliveryInfo) => unknown,
    context: ClassMethodDecoratorContext<This>,
  ): void;
  <Method extends (event: E, delivery: DeliveryInfo) => unknown>(
    prototype: object,
    name: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): void;
};

const marker = /* @__PURE__ */ new MethodMarker<{ name: string; eventClass: Class; options: DurableListenerOptions }>(
  'DurableEventListener',
);

/** Makes a method the durable listener of that name, once its object is given to `durable.register`. */
export function DurableEventListener<C extends Class>(
  name: string,
  eventClass: C,
  options: DurableListenerOptions = {},
): DurableDecorator<Selected<C>> {
  prototypeOf(eventClass);
  return marker.mark({ name, eventClass, options });
}

/** The listeners that an object's methods are. What an override declares for a name replaces what its bases do. */
export function durableMethodsOf(object: object): DurableListener[] {
  const marks = marker.marksOf(object);
  return marks
    .filter(
      (mark, i) =>
        !marks.slice(i + 1).some(({ method, value }) => method === mark.method && value.name === mark.value.name),
    )
    .map(({ value: { name, eventClass, options }, method, read }) => ({
      name,
      eventClass,
      prototype: prototypeOf(eventClass),
      settings: settingsOf(options),
      listener: object,
      method,
      call: (...args) => Reflect.apply(read() as () => unknown, object, args),
    }));
}
