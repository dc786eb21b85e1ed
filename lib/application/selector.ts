import { chainFrom, refuse } from '../base/index.js';
import { ApplicationEvent, PayloadApplicationEvent } from './application-event.js';

/** A class whose instances are `T`. It says nothing of the constructor, which may be private. */
export type Class<T = unknown> = { readonly prototype: T };

/** What a listener listens to: a class of event, a class of payload, or the result of `withPayload`. */
export type Selector = Class | { readonly eventClass: Class; readonly payloadClass: Class };

/** What a listener of the selector `S` gets. */
export type Selected<S> = S extends StringConstructor
  ? string
  : S extends NumberConstructor
    ? number
    : S extends BooleanConstructor
      ? boolean
      : S extends abstract new (...args: never) => infer Instance
        ? Instance
        : S extends { readonly eventClass: { readonly prototype: infer Event } }
          ? Event
          : S extends { readonly prototype: infer Instance }
            ? Instance
            : never;

/** A checked selector. */
export interface Selection {
  /** The same object for equal selectors. Made of prototypes, so that minified class names do no harm. */
  readonly key: object;
  /** Whether the listener gets the payload in place of its event. */
  readonly unwraps: boolean;
}

/** Stands in for the class of event where a selector names only a class of payload. */
const BARE_PAYLOAD = {};

/** The key of each pair of prototypes that has been asked for: the event's, then the payload's. */
const pairKeys = new WeakMap<object, WeakMap<object, object>>();

const selections = new WeakMap<Selector, Selection>();

/** Checks a selector and finds its key. */
export function select(selector: Selector): Selection {
  const known = selections.get(selector);
  if (known !== undefined) return known;
  const selection = selectionOf(selector);
  selections.set(selector, selection);
  return selection;
}

function selectionOf(selector: Selector): Selection {
  if (typeof selector === 'object' && selector !== null && 'eventClass' in selector) {
    const { eventClass, payloadClass } = selector;
    const event = prototypeOf(eventClass);
    if (!extendsClass(event, PayloadApplicationEvent))
      refuse('a class that extends PayloadApplicationEvent', eventClass);
    return { key: pairKey(event, prototypeOf(payloadClass)), unwraps: false };
  }
  const prototype = prototypeOf(selector);
  if (extendsClass(prototype, ApplicationEvent)) return { key: prototype, unwraps: false };
  return { key: pairKey(BARE_PAYLOAD, prototype), unwraps: true };
}

/** Stands in for the prototype of an object that has none. */
const NO_CLASS = {};

/** An object that is the same for published values which match the same selectors. */
export function routeKeyOf(published: unknown): object {
  const prototype: object = Object.getPrototypeOf(published) ?? NO_CLASS;
  return published instanceof PayloadApplicationEvent
    ? pairKey(prototype, payloadPrototypeOf(published) ?? NO_CLASS)
    : prototype;
}

/** The key of every selector that could match the event. The work depends only on the depth of its classes. */
export function keysOf(event: ApplicationEvent): object[] {
  const events = chainFrom(Object.getPrototypeOf(event)).filter((each) => extendsClass(each, ApplicationEvent));
  const wrappers = [...events.filter((each) => extendsClass(each, PayloadApplicationEvent)), BARE_PAYLOAD];
  const pairs = chainFrom(payloadPrototypeOf(event)).flatMap((payload) =>
    wrappers.map((each) => pairKey(each, payload)),
  );
  return [...events, ...pairs];
}

/** The prototype of a primitive is that of its wrapper class, so `String` matches strings. */
function payloadPrototypeOf(event: ApplicationEvent): object | null {
  return event instanceof PayloadApplicationEvent ? Object.getPrototypeOf(event.payload) : null;
}

function pairKey(event: object, payload: object): object {
  const keys = pairKeys.get(event) ?? pairKeys.set(event, new WeakMap()).get(event)!;
  return keys.get(payload) ?? keys.set(payload, {}).get(payload)!;
}

/** The prototype of a class. Refuses anything else. */
export function prototypeOf(type: unknown): object {
  return (typeof type === 'function' && type.prototype) || refuse('a class to listen for', type);
}

function extendsClass(prototype: object, base: Class<object>): boolean {
  return prototype === base.prototype || Object.prototype.isPrototypeOf.call(base.prototype, prototype);
}
