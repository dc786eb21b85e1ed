import type { Selection } from './selector.js';

/** A selector with its condition. */
export interface EventFilter extends Selection {
  readonly condition: ((event: unknown) => unknown) | undefined;
}
