import { listOver } from './listener-list.js';
import type { AnyClass } from './mixin/mixin.js';
import { protectedSource } from './mixin/protected-source.js';
import { publicSource } from './mixin/public-source.js';
import { parseArguments } from './mixin/source-mixin.js';
import type { ListOptions } from './options/list-options.js';
import type { SourceClass, SourceSubclass } from './source-class.js';

type ConcreteClass = new (...args: never) => object;

/** Makes a base class with `addListener`, `fire` and the rest: `class Clock extends ListenerSupport()<TickListener>`. */
export function ListenerSupport(options?: ListOptions): SourceClass<'', 'unnamed'>;
/** Makes a base class with named methods: `ListenerSupport('Door')<DoorListener>` has `addDoorListener`. */
export function ListenerSupport<N extends string>(name: N, options?: ListOptions): SourceClass<N>;
/** Adds `addListener`, `fire` and the rest to a class that the source already extends. */
export function ListenerSupport<B extends ConcreteClass>(
  Base: B,
  options?: ListOptions,
): SourceSubclass<'', B, 'unnamed'>;
/** Adds `addListener`, `fire` and the rest to an abstract class that the source already extends. */
export function ListenerSupport<B extends AnyClass>(
  Base: B,
  options?: ListOptions,
): SourceSubclass<'', B, 'unnamed', 'abstract'>;
/** Not for use. The compiler quotes this constraint if the listener type comes before the call. */
export function ListenerSupport<L extends 'Put the listener type last: ListenerSupport(...)<MyListener>'>(
  Base?: AnyClass,
  ...rest: never[]
): SourceClass<L>;
/** Adds named methods to a class that the source already extends. Named mixins stack. */
export function ListenerSupport<N extends string, B extends ConcreteClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): SourceSubclass<N, B>;
/** Adds named methods to an abstract class that the source already extends. Named mixins stack. */
export function ListenerSupport<N extends string, B extends AnyClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): SourceSubclass<N, B, 'named', 'abstract'>;
export function ListenerSupport(...args: unknown[]): AnyClass {
  return publicSource(parseArguments(args));
}

/** As `ListenerSupport()`, but only the source itself can fire, through `this.listenerList()`. */
export function ProtectedListenerSupport(options?: ListOptions): SourceClass<'', 'protected'>;
/** As `ListenerSupport(name)`, but only the source itself can fire, through `this.listenerList(name)`. */
export function ProtectedListenerSupport<N extends string>(name: N, options?: ListOptions): SourceClass<N, 'protected'>;
/** Adds `addListener` and the rest, and the protected `listenerList()`, to a class that the source already extends. */
export function ProtectedListenerSupport<B extends ConcreteClass>(
  Base: B,
  options?: ListOptions,
): SourceSubclass<'', B, 'protected'>;
/** Adds `addListener` and the rest, and the protected `listenerList()`, to an abstract class that the source already extends. */
export function ProtectedListenerSupport<B extends AnyClass>(
  Base: B,
  options?: ListOptions,
): SourceSubclass<'', B, 'protected', 'abstract'>;
/** Not for use. The compiler quotes this constraint if the listener type comes before the call. */
export function ProtectedListenerSupport<
  L extends 'Put the listener type last: ProtectedListenerSupport(...)<MyListener>',
>(Base?: AnyClass, ...rest: never[]): SourceClass<L>;
/** Adds named methods, and the protected `listenerList(name)`, to a class that the source already extends. */
export function ProtectedListenerSupport<N extends string, B extends ConcreteClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): SourceSubclass<N, B, 'protected'>;
/** Adds named methods, and the protected `listenerList(name)`, to an abstract class that the source already extends. */
export function ProtectedListenerSupport<N extends string, B extends AnyClass>(
  name: N,
  Base: B,
  options?: ListOptions,
): SourceSubclass<N, B, 'protected', 'abstract'>;
export function ProtectedListenerSupport(...args: unknown[]): AnyClass {
  return protectedSource(parseArguments(args), listOver);
}
