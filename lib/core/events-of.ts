import { checkType } from '../base/check.js';
import { STREAM_OPTIONS, streamOf, type EventStreamOptions } from './awaiting/event-stream.js';
import { MethodSource } from './awaiting/method-source.js';
import { NEXT_OPTIONS, waitFor, type NextEventOptions } from './awaiting/next-event.js';
import { ListenerList } from './listener-list.js';
import type { ArgumentsOf } from './listener.js';
import { hasRegistry } from './mixin/source-mixin.js';
import type { ListenerOptions } from './options/listener-options.js';
import type { Subscription } from './storage/subscription.js';

/** Ways to hear a single method of the listener interface `L`. `on`, `next` and `stream` need no `this`. */
export interface SourceEvents<L> {
  /** Calls `listener` with the arguments of `method`, and returns its result to the source. `weak` is refused. */
  readonly on: <K extends keyof L>(
    method: K,
    listener: (...args: ArgumentsOf<L, K>) => ResultFor<L[K]>,
    options?: ListenerOptions,
  ) => Subscription;
  /** Resolves to the first argument of that method's next call, as `nextEvent` does. */
  readonly next: <K extends keyof L>(
    method: K,
    options?: NextEventOptions & RejectOn<L, K>,
  ) => Promise<ArgumentsOf<L, K>[0]>;
  /** Yields the first argument of each call of that method, as `eventStream` does. */
  readonly stream: <K extends keyof L>(
    method: K,
    options?: EventStreamOptions & RejectOn<L, K>,
  ) => AsyncIterableIterator<ArgumentsOf<L, K>[0]>;
}

type RejectOn<L, K> = {
  /** Another method of the interface. Its call rejects the wait, or the stream after its buffer, with the first argument. */
  readonly rejectOn?: Exclude<keyof L, K> | undefined;
};

/** What a function that stands in for `Method` must return. */
type ResultFor<Method> =
  NonNullable<Method> extends (...args: never) => infer R
    ? [Awaited<R>] extends [void]
      ? unknown
      : R | (undefined extends R ? void : Promise<undefined> extends R ? Promise<Awaited<R> | void> : never)
    : never;

type Adder = (listener: never) => Subscription;
type InterfaceOf<A> = Exclude<LastTakes<A> | FirstTakes<A>, CallableFunction | PropertyKey>;
type LastTakes<A> = A extends (listener: infer L, ...rest: never[]) => Subscription ? L : never;
/** The listener type in the first of two overloads. The second may begin with a property's name, as in java.beans. */
type FirstTakes<A> = A extends { (listener: infer L): Subscription; (...args: never): unknown }
  ? unknown extends L
    ? never
    : L
  : never;

/** The required members of `L` that an empty method cannot replace, because they must give a value. */
type MustAnswer<L> = {
  [K in keyof L]-?: object extends Pick<L, K>
    ? never
    : L[K] extends (...args: never) => infer R
      ? undefined extends Awaited<R>
        ? never
        : K
      : K;
}[keyof L];
/** Rejects the source if `L` has a `MustAnswer` member or is no interface. The key explains the compiler's error. */
type Answerless<L> = [L] extends [never]
  ? { 'the name must be that of an add...Listener method which takes a listener object': true }
  : [MustAnswer<L>] extends [never]
    ? unknown
    : { 'make this method optional, or add void to its result': MustAnswer<L> };
/**
 * `never`, but lets the compiler infer `S` from an argument's members. Inferred directly, the `S` of `this` would stay a
 * type parameter, whose listener interface is unknown.
 */
type MembersOf<S, N> = [N] extends [unknown] ? never : { [K in keyof S]: S[K] };

const NEXT_OR_REJECT = /* @__PURE__ */ Object.assign({ rejectOn: null }, NEXT_OPTIONS);
const STREAM_OR_REJECT = /* @__PURE__ */ Object.assign({ rejectOn: null }, STREAM_OPTIONS);

/** Lets you hear or await one method of a list's listener interface. */
export function eventsOf<L>(list: ListenerList<L> & Answerless<L>): SourceEvents<L>;
/** Lets you hear or await one method of a source's listener interface, through its `addListener`. */
export function eventsOf<A extends Adder>(
  source: { addListener: A } & Answerless<InterfaceOf<A>>,
): SourceEvents<InterfaceOf<A>>;
/**
 * Lets you hear or await one method of a source's listener interface, through its `add<Name>Listener`.
 *
 * @example const { id } = await eventsOf(manager, 'Download').next('done');
 */
export function eventsOf<N extends string, S extends Record<`add${N}Listener`, Adder>>(
  source: S & Answerless<InterfaceOf<S[`add${N}Listener`]>>,
  name: N,
): SourceEvents<InterfaceOf<S[`add${N}Listener`]>>;
/** The same for `this`. A field needs its type: `events: SourceEvents<DoorListener> = eventsOf(this, 'Door')`. */
export function eventsOf<N extends string, S extends Record<`add${N}Listener`, Adder>>(
  source: MembersOf<S, N> | (Record<`add${N}Listener`, Adder> & Answerless<InterfaceOf<S[`add${N}Listener`]>>),
  name: N,
): SourceEvents<InterfaceOf<S[`add${N}Listener`]>>;
export function eventsOf(source: object, name?: string): SourceEvents<Record<PropertyKey, () => void>> {
  if (name !== undefined) checkType(name, 'string', 'name');
  const isList = name === undefined && source instanceof ListenerList;
  const methods = new MethodSource(source, isList ? 'add' : `add${name ?? ''}Listener`, isList || hasRegistry(source));
  return {
    on: (method, listener, options) => methods.on(method, listener, options),
    next: (method, options) => waitFor(methods.subscriber(method, options?.rejectOn), options, NEXT_OR_REJECT),
    stream: (method, options) => streamOf(methods.subscriber(method, options?.rejectOn), options, STREAM_OR_REJECT),
  };
}
