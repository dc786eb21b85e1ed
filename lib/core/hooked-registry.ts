import type { ListSettings } from './list-settings.js';
import type { ListenerOptions } from './listener-options.js';
import type { Registration } from './registration.js';
import { Registry } from './registry.js';

/** The options that only `ListenerList` has. */
export interface ListHooks {
  /** Called after the list stops being empty. If it throws, the add is undone. */
  readonly onFirstListener?: (() => void) | undefined;
  /** Called after the list becomes empty, whatever the cause. */
  readonly onLastListener?: (() => void) | undefined;
}

/** A registry that tells when it stops being empty and when it becomes so. */
export class HookedRegistry extends Registry {
  constructor(
    settings: ListSettings,
    private readonly hooks: ListHooks,
  ) {
    super(settings);
  }

  override unlink(registration: Registration): void {
    super.unlink(registration);
    if (this.size === 0) this.hooks.onLastListener?.();
  }

  override add(listener: unknown, options?: ListenerOptions): Registration {
    const wasEmpty = this.size === 0;
    const registration = super.add(listener, options);
    try {
      if (wasEmpty && registration.active) this.hooks.onFirstListener?.();
    } catch (error) {
      // The caller gets no Subscription, so it must not be left with a listener.
      if (registration.active) super.unlink(registration);
      throw error;
    }
    return registration;
  }
}
