import type { Wait } from '../../core/extension.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';

/** What a cursor and its calls know of their publish. */
export interface Publish {
  readonly origin: ContextState;
  /** What the user gave: an event, or a payload. */
  readonly published: unknown;
  readonly event: ApplicationEvent;
  /** True for `publishEventAsync`, which calls async listeners without the executor and is never queued. */
  readonly isAwaited: boolean;
  /** Set only for the closing event. Is offered each failure that comes after the publish; returns true to take it. */
  readonly takeLate: ((error: unknown) => boolean) | undefined;
  /** Publishes another event from a context, in the same manner. */
  republish(context: ContextState, event: ApplicationEvent): Wait;
}
