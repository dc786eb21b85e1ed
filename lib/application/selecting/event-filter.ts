import type { CallHolder } from './call-holder.js';
import type { Selection } from './selector.js';

/** A selector with its condition. */
export interface EventFilter extends Selection {
  readonly condition: ((event: unknown) => unknown) | undefined;
  readonly holder?: CallHolder | undefined;
}
