import type { ListSettings } from '../options/list-options.js';
import { Registry } from '../storage/registry.js';
import type { MixinSlot } from './mixin.js';
import { stateSlot } from '../../base/state-slot.js';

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
