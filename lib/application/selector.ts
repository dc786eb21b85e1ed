import { refuse } from '../core/check.js';
import { ApplicationEvent } from './application-event.js';
import { PayloadApplicationEvent } from './payload-application-event.js';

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

/** The key of each pair of prototypes that a selector has named: the event's, then the payload's. */
const pairKeys = new WeakMap<object, WeakMap<object, object>>();

/** Checks a selector and finds its key. */
export function select(selector: Selector): Selection {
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

/** Visits the key of every selector that could match the event. The work depends only on the depth of its classes. */
export function forEachKey(event: ApplicationEvent, visit: (key: object) => void): void {
  const payload: unknown = event instanceof PayloadApplicationEvent ? event.payload : undefined;
  for (let type = Object.getPrototypeOf(event); ; type = Object.getPrototypeOf(type)) {
    visit(type);
    if (type === ApplicationEvent.prototype) break;
    if (payload !== undefined) forEachPairKey(type, payload, visit);
  }
  if (payload !== undefined) forEachPairKey(BARE_PAYLOAD, payload, visit);
}

function forEachPairKey(event: object, payload: unknown, visit: (key: object) => void): void {
  const keys = pairKeys.get(event);
  if (!keys) return;
  // The prototype of a primitive is that of its wrapper class, so String matches strings.
  for (let type = Object.getPrototypeOf(payload); type !== null; type = Object.getPrototypeOf(type)) {
    const key = keys.get(type);
    if (key) visit(key);
  }
}

function pairKey(event: object, payload: object): object {
  const keys = pairKeys.get(event) ?? new WeakMap<object, object>();
  if (!keys.has(payload)) pairKeys.set(event, keys.set(payload, {}));
  return keys.get(payload)!;
}

function prototypeOf(type: unknown): object {
  return (typeof type === 'function' && type.prototype) || refuse('a class to listen for', type);
}

function extendsClass(prototype: object, base: Class<object>): boolean {
  return prototype === base.prototype || Object.prototype.isPrototypeOf.call(base.prototype, prototype);
}
