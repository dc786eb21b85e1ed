import { describe } from './base/describe.js';
import { refuse } from './check/index.js';
import { fire, fireAsync, forEach } from './delivery/fire.js';
import type { Action } from './delivery/invocation.js';
import type { EventObject } from './event-object.js';
import { mixIn, type AnyClass } from './mixin/mixin.js';
import { registrySlot } from './mixin/registry-slot.js';
import { listSettings, type ListOptions } from './options/list-options.js';
import type { ListenerOptions } from './options/listener-options.js';
import type { NamedSource, Source } from './source.js';
import type { Subscription } from './storage/subscription.js';

// Not exported, so that the declarations of a user's subclass spell them out rather than import them.
type DefaultListener = { handleEvent(event: EventObject): void };
type InstanceOf<B> = B extends abstract new (...args: never) => infer I ? I : never;
type ParametersOf<B> = B extends abstract new (...args: infer A) => object ? A : never;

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
type NamedForEach<N extends string, L> = Record<`forEach${N}Listener`, ForEach<L>['forEachListener']>;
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
): new <L = DefaultListener, S extends Fitting<NamedSource<N, L> & NamedForEach<N, L>, S> = object>() => Declared<
  NamedSource<N, L> & NamedForEach<N, L>,
  S
>;
/** Adds `addListener`, `fire` and the rest to a class that the source already extends. */
export function ListenerSupport<B extends AnyClass>(
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <L = DefaultListener, S extends Fitting<Source<L> & ForEach<L>, S> = object>(
    ...args: ParametersOf<B>
  ) => InstanceOf<B> & Declared<Source<L> & UnlessIn<InstanceOf<B>, ForEach<L>>, S>);
/** Adds named methods to a class that the source already extends. Named mixins stack, each with its own list. */
export function ListenerSupport<N extends string, B extends AnyClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <L = DefaultListener, S extends Fitting<NamedSource<N, L> & NamedForEach<N, L>, S> = object>(
    ...args: ParametersOf<B>
  ) => InstanceOf<B> & Declared<NamedSource<N, L> & UnlessIn<InstanceOf<B>, NamedForEach<N, L>>, S>);
export function ListenerSupport(...args: unknown[]): AnyClass {
  const { name, Base, options } = parseArguments(args);
  const settings = listSettings(options);
  const infix = name ?? '';
  const fireName = name ? `fire${name}Event` : 'fire';
  const forEachName = `forEach${infix}Listener`;

  const slot = registrySlot(settings);
  const registryOf = slot.get;
  const methods = {
    [`add${infix}Listener`](listener: unknown, listenerOptions?: ListenerOptions): Subscription {
      return registryOf(this).add(listener, listenerOptions);
    },
    [`remove${infix}Listener`](listener: unknown): boolean {
      return registryOf(this).remove(listener);
    },
    [`removeAll${infix}Listeners`](): void {
      registryOf(this).clear();
    },
    [`get${infix}Listeners`](): object[] {
      return registryOf(this).toArray();
    },
    [`has${infix}Listeners`](): boolean {
      return registryOf(this).size > 0;
    },
    [fireName](method: PropertyKey, ...fired: unknown[]): void {
      const registry = registryOf(this);
      if (fired.length === 1) fire(registry.snapshot(), registry, method, fired[0]);
      else fire(registry.snapshot(), registry, method, fired[0], fired);
    },
    [forEachName](action: Action, event?: unknown): void {
      const registry = registryOf(this);
      forEach(registry.snapshot(), registry, action, event);
    },
    [`${fireName}Async`](method: PropertyKey, ...fired: unknown[]): Promise<void> {
      return fireAsync(registryOf(this), method, fired);
    },
  };

  return mixIn(Base, slot, methods, (method) => {
    // Bases that were written before the mixin had this method keep their own.
    if (method === forEachName) return;
    const base = describe(Base);
    throw new TypeError(
      `ListenerSupport would replace ${base}'s ${method}(). Give the listeners a name: ListenerSupport('Name', ${base}).`,
    );
  });
}

/** Uses up `args`. Each of the three may be left out, or be `undefined`. */
function parseArguments(args: unknown[]): { name?: string; Base?: AnyClass; options?: ListOptions } {
  const takeIf = (fits: (value: unknown) => boolean): unknown =>
    args[0] === undefined || fits(args[0]) ? args.shift() : undefined;
  const name = takeIf((value) => typeof value === 'string' && value !== '') as string | undefined;
  const Base = takeIf((value) => Boolean((value as AnyClass | null)?.prototype)) as AnyClass | undefined;
  const options = takeIf((value) => typeof value === 'object') as ListOptions | undefined;
  if (args.length > 0) refuse('a name, a base class or options', args[0]);
  return { name, Base, options };
}
