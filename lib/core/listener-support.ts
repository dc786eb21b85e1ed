import { describe } from './base/describe.js';
import { refuse } from './check/index.js';
import { fire, fireAsync } from './delivery/fire.js';
import type { EventObject } from './event-object.js';
import { mixIn, type AnyClass } from './mixin/mixin.js';
import { stateSlot } from './mixin/state-slot.js';
import { listSettings, type ListOptions } from './options/list-options.js';
import type { ListenerOptions } from './options/listener-options.js';
import type { NamedSource, Source } from './source.js';
import { Registry } from './storage/registry.js';
import type { Subscription } from './storage/subscription.js';

// Not exported, so that the declarations of a user's subclass spell them out rather than import them.
type DefaultListener = { handleEvent(event: EventObject): void };
type InstanceOf<B> = B extends abstract new (...args: never) => infer I ? I : never;
type ParametersOf<B> = B extends abstract new (...args: infer A) => object ? A : never;

/** Makes a base class with `addListener`, `fire` and the rest: `class Clock extends ListenerSupport()<TickListener>`. */
export function ListenerSupport(options?: ListOptions): new <L = DefaultListener>() => Source<L>;
/** Makes a base class with named methods: `ListenerSupport('Door')<DoorListener>` has `addDoorListener`. */
export function ListenerSupport<N extends string>(
  name: N,
  options?: ListOptions,
): new <L = DefaultListener>() => NamedSource<N, L>;
/** Adds `addListener`, `fire` and the rest to a class that the source already extends. */
export function ListenerSupport<B extends AnyClass>(
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> & (abstract new <L = DefaultListener>(...args: ParametersOf<B>) => InstanceOf<B> & Source<L>);
/** Adds named methods to a class that the source already extends. Named mixins stack, each with its own list. */
export function ListenerSupport<N extends string, B extends AnyClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): Omit<B, 'prototype'> &
  (abstract new <L = DefaultListener>(...args: ParametersOf<B>) => InstanceOf<B> & NamedSource<N, L>);
export function ListenerSupport(...args: unknown[]): AnyClass {
  const { name, Base, options } = parseArguments(args);
  const settings = listSettings(options);
  const infix = name ?? '';
  const fireName = name ? `fire${name}Event` : 'fire';

  const slot = stateSlot(() => new Registry(settings));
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
      if (fired.length === 1) fire(registryOf(this), method, fired[0]);
      else fire(registryOf(this), method, fired[0], fired);
    },
    [`${fireName}Async`](method: PropertyKey, ...fired: unknown[]): Promise<void> {
      return fireAsync(registryOf(this), method, fired);
    },
  };

  return mixIn(Base, slot, methods, (method) => {
    const base = describe(Base);
    throw new TypeError(
      `ListenerSupport would replace ${base}'s ${method}(). ` +
        `Give the listeners a name: ListenerSupport('Name', ${base}).`,
    );
  });
}

/** Each of the three may be left out, or be `undefined`. */
function parseArguments(args: unknown[]): { name?: string; Base?: AnyClass; options?: ListOptions } {
  const rest = [...args];
  const takeIf = (fits: (value: unknown) => boolean): unknown =>
    rest[0] === undefined || fits(rest[0]) ? rest.shift() : undefined;
  const name = takeIf((value) => typeof value === 'string' && value !== '') as string | undefined;
  const Base = takeIf((value) => Boolean((value as AnyClass | null)?.prototype)) as AnyClass | undefined;
  const options = takeIf((value) => typeof value === 'object') as ListOptions | undefined;
  if (rest.length > 0) refuse('a name, a base class or options', rest[0]);
  return { name, Base, options };
}
