import type { Action } from '../delivery/action.js';
import { ask, askAsync } from '../delivery/ask.js';
import { fire, fireAsync, fireWith, forEach } from '../delivery/fire.js';
import { Registry } from '../storage/registry.js';
import { mixIn, type AnyClass } from './mixin.js';
import { listenableMethods, refuseClash, registrySlot, type SourceArguments } from './source-mixin.js';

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
        if (fired.length === 1) fire(registryOf(this), method, fired[0]);
        else fireWith(registryOf(this), method, fired);
      },
      [`forEach${name}Listener`](action: Action, event?: unknown): void {
        forEach(registryOf(this), action, event);
      },
      [`${fireName}Async`](method: PropertyKey, ...fired: unknown[]): Promise<void> {
        return fireAsync(registryOf(this), method, fired);
      },
      [`ask${name}Listeners`](action: Action): boolean {
        return ask(registryOf(this), action);
      },
      [`ask${name}ListenersAsync`](action: Action): Promise<boolean> {
        return askAsync(registryOf(this), action);
      },
    },
    onClash: (method, isField) => refuseClash('ListenerSupport', Base, method, isField),
  });
}
