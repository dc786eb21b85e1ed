// The types of the classes that the two mixins return. A user's .d.ts files refer to them by name, and so stay short.
import type { EventObject } from './event-object.js';
import type { ListenerList } from './listener-list.js';
import type { Listenable, Source } from './source.js';

// These types are not exported, so that a user's .d.ts files spell them out rather than import them.
type DefaultListener = { handleEvent(event: EventObject): void };
type InstanceOf<B> = B extends abstract new (...args: never) => infer I ? I : never;
type ParametersOf<B> = B extends abstract new (...args: infer A) => object ? A : never;
/** What may stand for the base's instance type: the same members, with other type arguments. */
type LikeInstanceOf<B> = { [K in keyof InstanceOf<B>]: unknown };
/**
 * The base's instance type: `I`, unless `Erased` shows that the type parameters have lost their defaults. That happens
 * under `InstanceType` and `instanceof`, which use a type parameter's constraint or `any`.
 */
type BaseOr<B, I, Erased> = true extends Erased ? InstanceOf<B> : I;
/** An action whose result can be an answer. */
type Asking<L, R> = ((listener: L) => R) &
  ([Extract<Awaited<R>, boolean>] extends [never] ? { 'must return the answer of the listener': true } : unknown);

// Kept out of `Source` and `NamedSource`, because users may implement those.
type Actions<L> = {
  /**
   * Fires by giving each listener to `action`: `this.forEachListener((listener) => listener.doorOpened(event))`.
   *
   * @param event what the exception handler gets as the event.
   * @throws {EventException} after the last listener, if any action failed.
   */
  forEachListener(action: (listener: L) => unknown, event?: unknown): void;
  /**
   * Lets the listeners veto: gives each to `action`, until that returns `false`. An error ends the asking, unwrapped.
   *
   * @returns whether no listener has vetoed.
   */
  askListeners<R extends boolean | void>(action: Asking<L, R>): boolean;
  /** As `askListeners`, but awaits each answer in turn. */
  askListenersAsync<R extends boolean | void | PromiseLike<boolean | void>>(action: Asking<L, R>): Promise<boolean>;
};
type FireName<K, N extends string> = K extends `fire${infer S}` ? `fire${N}Event${S}` : never;
type ActionName<K, N extends string> = K extends `${infer V}Listener${infer S}` ? `${V}${N}Listener${S}` : never;
// A remapped key keeps its method's doc comment. The key of a `Record` does not.
type Named<N extends string, L> = Listenable<N, L> & { [K in keyof Source<L> as FireName<K, N>]: Source<L>[K] } & {
  [K in keyof Actions<L> as ActionName<K, N>]: Actions<L>[K];
};

/** The generated methods. Where the source's own interface `S` declares a method, that declaration is used instead. */
type Declared<Generated, S> = [keyof S] extends [never] ? Generated : Omit<Generated, keyof S> & S;
/**
 * The constraint on `S`: it may declare only generated methods, each with a type that the generated method fits. Each
 * is compared as a function type, since a method's parameters are bivariant.
 */
type Fitting<Generated, S> = {
  [K in keyof S]: K extends keyof Generated
    ? NonNullable<S[K]> extends (...args: infer A) => infer R
      ? Generated[K] extends S[K] & ((...args: A) => R)
        ? unknown
        : Generated[K]
      : Generated[K]
    : never;
};

/** What `ProtectedListenerSupport` gives a source in place of fire methods. It exists only as a type. */
export declare class ListOwner<N extends string, L> {
  /** The listeners of the mixin with that name, for the class's own fire methods. An unnamed mixin takes no name. */
  protected listenerList(...name: N extends '' ? [] : [name: N]): ListenerList<L>;
}

/** The kind of mixin. The name `N` cannot tell `named` from `unnamed` while `N` is generic. */
type Kind = 'named' | 'unnamed' | 'protected';
/** The public methods of each kind. */
type Methods<N extends string, L> = {
  named: Named<N, L>;
  unnamed: Source<L> & Actions<L>;
  protected: Listenable<N, L>;
};
type Owner<N extends string, K, L> = K extends 'protected' ? ListOwner<N, L> : unknown;

/** The class that a mixin with the name `N` returns if it has no base. */
export type SourceClass<N extends string, K extends Kind = 'named'> = new <
  L = DefaultListener,
  S extends Fitting<Methods<N, L>[K], S> = object,
>() => Declared<Methods<N, L>[K], S> & Owner<N, K, L>;

/** The class that a mixin with the name `N` derives from the class `B`. */
export type SourceSubclass<
  N extends string,
  B,
  K extends Kind = 'named',
  A extends 'concrete' | 'abstract' = 'concrete',
> = Omit<B, 'prototype'> &
  (A extends 'concrete'
    ? new <
        L = DefaultListener,
        S extends Fitting<Methods<N, L>[K], S> = object,
        I extends LikeInstanceOf<B> = InstanceOf<B>,
        Erased extends boolean = false,
      >(
        ...args: ParametersOf<B>
      ) => BaseOr<B, I, Erased> & Declared<Methods<N, L>[K], S> & Owner<N, K, L>
    : abstract new <
        L = DefaultListener,
        S extends Fitting<Methods<N, L>[K], S> = object,
        I extends LikeInstanceOf<B> = InstanceOf<B>,
        Erased extends boolean = false,
      >(
        ...args: ParametersOf<B>
      ) => BaseOr<B, I, Erased> & Declared<Methods<N, L>[K], S> & Owner<N, K, L>);
