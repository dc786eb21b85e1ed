// What ListenerSupport and ProtectedListenerSupport share: their arguments, their slot, and the methods that are not for firing.
import { refuse } from '../../base/check.js';
import { describe } from '../../base/describe.js';
import { stateSlot } from '../../base/state-slot.js';
import { listSettings, type ListOptions, type ListSettings } from '../options/list-options.js';
import type { ListenerOptions } from '../options/listener-options.js';
import { Registry } from '../storage/registry.js';
import type { Subscription } from '../storage/subscription.js';
import type { AnyClass, MixinSlot } from './mixin.js';

/** The checked arguments of a mixin. */
export interface SourceArguments {
  /** Empty if the listeners have no name. */
  readonly name: string;
  readonly Base: AnyClass | undefined;
  readonly settings: ListSettings;
}

/** Takes a name, a base class and options out of `args`. Each may be left out, or be `undefined`. */
export function parseArguments(args: unknown[]): SourceArguments {
  const takeIf = (fits: (value: unknown) => boolean): unknown =>
    args[0] === undefined || fits(args[0]) ? args.shift() : undefined;
  const name = takeIf((value) => typeof value === 'string' && value !== '') as string | undefined;
  const Base = takeIf((value) => Boolean((value as AnyClass | null)?.prototype)) as AnyClass | undefined;
  const options = takeIf((value) => typeof value === 'object') as ListOptions | undefined;
  if (args.length > 0) refuse('a name, a base class or options', args[0]);
  return { name: name ?? '', Base, settings: listSettings(options) };
}

/** The methods with which anybody may add, remove and look at the listeners. */
export function listenableMethods(name: string, registryOf: (source: object) => Registry): Record<string, unknown> {
  return {
    [`add${name}Listener`](listener: unknown, options?: ListenerOptions): Subscription {
      return registryOf(this).add(listener, options);
    },
    [`remove${name}Listener`](listener: unknown): boolean {
      return registryOf(this).remove(listener);
    },
    [`removeAll${name}Listeners`](): void {
      registryOf(this).clear();
    },
    [`get${name}Listeners`](): object[] {
      return registryOf(this).toArray();
    },
    [`has${name}Listeners`](): boolean {
      return registryOf(this).size > 0;
    },
  };
}

/** Refuses a base that already has a member with the name of one of the mixin's methods. */
export function refuseClash(mixin: string, Base: unknown, method: string, isField: boolean): never {
  const base = describe(Base);
  const clash = isField ? `is hidden by ${base}'s field ${method}` : `would replace ${base}'s ${method}()`;
  throw new TypeError(`${mixin} ${clash}. Give the listeners a name: ${mixin}('Name', ${base}).`);
}

/** Where a source keeps the registry of one mixin. */
export interface RegistrySlot<R extends Registry> extends MixinSlot {
  readonly get: (source: object) => R;
}

/**
 * Makes a slot for registries of the class `Kind`.
 *
 * All source classes share the code that reads the slot. With a literal key, V8 can still compile that read to one load
 * for each class. A symbol key costs a table lookup at every fire. So an object's first mixin takes the literal key
 * `[[listeners]]`, and each further mixin falls back on a symbol of its own.
 */
export function registrySlot<R extends Registry>(
  settings: ListSettings,
  Kind: new (settings: ListSettings) => R,
): RegistrySlot<R> {
  const fallback = stateSlot(() => new Kind(settings), Registry.is);
  const claim = (source: object): boolean =>
    Reflect.defineProperty(source, '[[listeners]]', { value: new Kind(settings) });

  return {
    set: claim,
    setAfterBase(source) {
      if (fallback.key in source || !claim(source)) fallback.get(source);
    },
    get(source: { '[[listeners]]'?: R }) {
      const registry = source['[[listeners]]'];
      return Registry.is(registry) && registry.settings === settings ? registry : fallback.get(source);
    },
  };
}

/** Whether the value is a source that a mixin has made. */
export function hasRegistry(value: unknown): boolean {
  return Object.hasOwn(Object(value), '[[listeners]]');
}
