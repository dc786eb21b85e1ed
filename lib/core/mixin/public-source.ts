import { fire, fireAsync, forEach } from '../delivery/fire.js';
import type { Action } from '../delivery/invocation.js';
import { Registry } from '../storage/registry.js';
import { mixIn, type AnyClass } from './mixin.js';
import { registrySlot } from './registry-slot.js';
import { listenableMethods, refuseClash, type SourceArguments } from './source-mixin.js';

/** The class that `ListenerSupport` gives: anybody may fire it. */
export function publicSource({ name, Base, settings }: SourceArguments): AnyClass {
  const fireName = name ? `fire${name}Event` : 'fire';
  const slot = registrySlot(settings, Registry);
  const registryOf = slot.get;

  return mixIn(Base, {
    name: `${name}ListenerSupport`,
    slot,
    methods: {
      ...listenableMethods(name, registryOf),
      [fireName](method: PropertyKey, ...fired: unknown[]): void {
        const registry = registryOf(this);
        if (fired.length === 1) fire(registry.snapshot(), registry, method, fired[0]);
        else fire(registry.snapshot(), registry, method, fired[0], fired);
      },
      [`forEach${name}Listener`](action: Action, event?: unknown): void {
        const registry = registryOf(this);
        forEach(registry.snapshot(), registry, action, event);
      },
      [`${fireName}Async`](method: PropertyKey, ...fired: unknown[]): Promise<void> {
        return fireAsync(registryOf(this), method, fired);
      },
    },
    onClash: (method, isField) => refuseClash('ListenerSupport', Base, method, isField),
  });
}
