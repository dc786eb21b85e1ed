import type { PayloadApplicationEvent } from './application-event.js';
import { select, type Class, type Selected } from './selector.js';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- any source, and any further parameters, must fit
type EventClass<P, E> = abstract new (source: any, payload: P, ...rest: any[]) => E;

// Not exported, so that a user's declarations spell it out rather than import it.
type PayloadSelector<E> = {
  readonly eventClass: { readonly prototype: E };
  readonly payloadClass: { readonly prototype: unknown };
};

/** Selects the generic events of a class whose payload is a string. */
export function withPayload<E extends PayloadApplicationEvent<string>>(
  eventClass: EventClass<string, E>,
  payloadClass: StringConstructor,
): PayloadSelector<E>;
/** Selects the generic events of a class whose payload is a number. */
export function withPayload<E extends PayloadApplicationEvent<number>>(
  eventClass: EventClass<number, E>,
  payloadClass: NumberConstructor,
): PayloadSelector<E>;
/** Selects the generic events of a class whose payload is a boolean. */
export function withPayload<E extends PayloadApplicationEvent<boolean>>(
  eventClass: EventClass<boolean, E>,
  payloadClass: BooleanConstructor,
): PayloadSelector<E>;
/** Selects generic events by the class of their payload: `withPayload(Created, User)` for `Created<User>`. */
export function withPayload<P, E extends PayloadApplicationEvent<P>>(
  eventClass: EventClass<P, E>,
  payloadClass: Class<P>,
): PayloadSelector<E>;
/** For a constructor that is private or does not begin with `(source, payload)`: `withPayload(Updated<User>, User)`. */
export function withPayload<C extends Class<PayloadApplicationEvent>, P extends Class>(
  eventClass: C,
  payloadClass: P & (Selected<C> extends { payload: infer T } ? ([Selected<P>] extends [T] ? unknown : never) : never),
): PayloadSelector<Selected<C>>;
export function withPayload(eventClass: Class, payloadClass: Class): PayloadSelector<unknown> {
  const selector = Object.freeze({ eventClass, payloadClass });
  // For the check alone, so that a wrong class fails where it is written.
  select(selector);
  return selector;
}
