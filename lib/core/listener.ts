/** The marker that every listener interface extends, as `java.util.EventListener`. */
export interface EventListener {}

/** The parameters of the method `K` of the listener interface `L`. */
export type ArgumentsOf<L, K extends keyof L> = NonNullable<L[K]> extends (...args: infer A) => unknown ? A : never;

/** `K` if the union has one member, else `never`. */
type Sole<K, All = K> = K extends unknown ? ([All] extends [K] ? K : never) : never;

/** What a function may return in place of the method `M`: anything, unless the result may be a veto. */
type ResultOf<M> = M extends (...args: never) => infer R
  ? false extends Awaited<R>
    ? R | Awaited<R>
    : unknown
  : never;
type Lambda<L, K extends keyof L> = [K] extends [never] ? never : (...args: ArgumentsOf<L, K>) => ResultOf<L[K]>;

/** An implementation of `L`. If `L` has exactly one method, a function may stand for that method. */
export type Listener<L> = L | Lambda<L, Sole<keyof L> & keyof L>;
