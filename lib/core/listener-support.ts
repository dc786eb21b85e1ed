// The two mixins, as the compiler sees them. They share a file, as they share types that must not be exported.
import type { EventObject } from './event-object.js';
import { listOver, type ListenerList } from './listener-list.js';
import type { AnyClass } from './mixin/mixin.js';
import { protectedSource } from './mixin/protected-source.js';
import { publicSource } from './mixin/public-source.js';
import { parseArguments } from './mixin/source-mixin.js';
import type { ListOptions } from './options/list-options.js';
import type { Listenable, NamedSource, Source } from './source.js';

// Not exported, so that the declarations of a user's subclass spell them out rather than import them.
type DefaultListener = { handleEvent(event: EventObject): void };
type ConcreteClass = new (...args: never) => object;
type InstanceOf<B> = B extends abstract new (...args: never) => infer I ? I : never;
type ParametersOf<B> = B extends abstract new (...args: infer A) => object ? A : never;
/** What may stand for the base's instance type: the same members, with other type arguments. */
type LikeInstanceOf<B> = { [K in keyof InstanceOf<B>]: unknown };

// Apart from `Source` and `NamedSource`, which users may implement.
type ForEach<L> = {
  /**
   * Fires by giving each listener to `action`: `this.forEachListener((listener) => listener.doorOpened(event))`.
   *
   * @param event what the exception handler gets as the event.
   * @throws {EventException} after the last listener, if any action failed.
   */
  forEachListener(action: (listener: L) => unknown, event?: unknown): void;
};
/**
 * Remapped keys keep their doc comments, but the compiler cannot relate them to anything while the name is generic. It then
 * takes this type for the records, which have the same members.
 */
type Documented<Remapped, Records> = Remapped extends Records ? Remapped : Records;
type FireName<K, N extends string> = K extends `fire${infer S}` ? `fire${N}Event${S}` : never;
type Named<N extends string, L> = Documented<
  Listenable<N, L> & { [K in keyof Source<L> as FireName<K, N>]: Source<L>[K] },
  NamedSource<N, L>
>;
type NamedForEach<N extends string, L> = Documented<
  { [K in keyof ForEach<L> as `forEach${N}Listener`]: ForEach<L>[K] },
  Record<`forEach${N}Listener`, ForEach<L>['forEachListener']>
>;
/** A base keeps a member of that name. */
type UnlessIn<Base, Members> = [keyof Members & keyof Base] extends [never] ? Members : unknown;

/** The generated methods, with those that the source's own interface `S` declares in their place. */
type Declared<Generated, S> = [keyof S] extends [never] ? Generated : Omit<Generated, keyof S> & S;
/** Only generated methods, each with a type that it fits. As a function type, since a method's parameters are bivariant. */
type Fitting<Generated, S> = {
  [K in keyof S]: K extends keyof Generated
    ? NonNullable<S[K]> extends (...args: infer A) => infer R
      ? Generated[K] extends S[K] & ((...args: A) => R)
        ? unknown
        : Generated[K]
      : Generated[K]
    : never;
};

/** Makes a base class with `addListener`, `fire` and the rest: `class Clock extends ListenerSupport()<TickListener>`. */
export function ListenerSupport(
  options?: ListOptions,
): new <L = DefaultListener, S extends Fitting<Source<L> & ForEach<L>, S> = object>() => Declared<
  Source<L> & ForEach<L>,
  S
>;
/** Makes a base class with named methods: `ListenerSupport('Door')<DoorListener>` has `addDoorListener`. */
export function ListenerSupport<N extends string>(
  name: N,
  options?: ListOptions,
): new <L = DefaultListener, S extends Fitting<Named<N, L> & NamedForEach<N, L>, S> = object>() => Declared<
  Named<N, L> & NamedForEach<N, L>,
  S
>;
/** Adds `addListener`, `fire` and the rest to a class that the source already extends. */
export function ListenerSupport<B extends ConcreteClass>(
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (new <
    L = DefaultListener,
    S extends Fitting<Source<L> & ForEach<L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Source<L> & UnlessIn<InstanceOf<B>, ForEach<L>>, S>);
/** Adds `addListener`, `fire` and the rest to an abstract class that the source already extends. */
export function ListenerSupport<B extends AnyClass>(
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <
    L = DefaultListener,
    S extends Fitting<Source<L> & ForEach<L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Source<L> & UnlessIn<InstanceOf<B>, ForEach<L>>, S>);
/** Adds named methods to a class that the source already extends. Named mixins stack. */
export function ListenerSupport<N extends string, B extends ConcreteClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (new <
    L = DefaultListener,
    S extends Fitting<Named<N, L> & NamedForEach<N, L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Named<N, L> & UnlessIn<InstanceOf<B>, NamedForEach<N, L>>, S>);
/** Adds named methods to an abstract class that the source already extends. Named mixins stack. */
export function ListenerSupport<N extends string, B extends AnyClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <
    L = DefaultListener,
    S extends Fitting<Named<N, L> & NamedForEach<N, L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Named<N, L> & UnlessIn<InstanceOf<B>, NamedForEach<N, L>>, S>);
export function ListenerSupport(...args: unknown[]): AnyClass {
  return publicSource(parseArguments(args));
}

/** What `ProtectedListenerSupport` gives a source in place of fire methods. It exists only as a type. */
export declare class ListOwner<N extends string, L> {
  /** The listeners of the mixin with that name, for the class's own fire methods. An unnamed mixin takes no name. */
  protected listenerList(...name: N extends '' ? [] : [name: N]): ListenerList<L>;
}

/** As `ListenerSupport()`, for a source that keeps firing to itself: it fires through `this.listenerList()`. */
export function ProtectedListenerSupport(
  options?: ListOptions,
): new <L = DefaultListener, S extends Fitting<Listenable<'', L>, S> = object>() => Declared<Listenable<'', L>, S> &
  ListOwner<'', L>;
/** As `ListenerSupport(name)`, for a source that keeps firing to itself: it fires through `this.listenerList(name)`. */
export function ProtectedListenerSupport<N extends string>(
  name: N,
  options?: ListOptions,
): new <L = DefaultListener, S extends Fitting<Listenable<N, L>, S> = object>() => Declared<Listenable<N, L>, S> &
  ListOwner<N, L>;
/** Adds `addListener` and the rest, and the protected `listenerList()`, to a class that the source already extends. */
export function ProtectedListenerSupport<B extends ConcreteClass>(
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (new <
    L = DefaultListener,
    S extends Fitting<Listenable<'', L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Listenable<'', L>, S> & ListOwner<'', L>);
/** Adds `addListener` and the rest, and the protected `listenerList()`, to an abstract class that the source already extends. */
export function ProtectedListenerSupport<B extends AnyClass>(
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <
    L = DefaultListener,
    S extends Fitting<Listenable<'', L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Listenable<'', L>, S> & ListOwner<'', L>);
/** Adds named methods, and the protected `listenerList(name)`, to a class that the source already extends. */
export function ProtectedListenerSupport<N extends string, B extends ConcreteClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (new <
    L = DefaultListener,
    S extends Fitting<Listenable<N, L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Listenable<N, L>, S> & ListOwner<N, L>);
/** Adds named methods, and the protected `listenerList(name)`, to an abstract class that the source already extends. */
export function ProtectedListenerSupport<N extends string, B extends AnyClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <
    L = DefaultListener,
    S extends Fitting<Listenable<N, L>, S> = object,
    I extends LikeInstanceOf<B> = InstanceOf<B>,
  >(
    ...args: ParametersOf<B>
  ) => I & Declared<Listenable<N, L>, S> & ListOwner<N, L>);
export function ProtectedListenerSupport(...args: unknown[]): AnyClass {
  return protectedSource(parseArguments(args), listOver);
}
