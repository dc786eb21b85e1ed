import type { PropertyChangeEvent } from './property-change-event.js';

/** What a `VetoableChangeListener` throws to keep a change from going ahead. */
export class PropertyVetoException extends Error {
  override readonly name: string = 'PropertyVetoException';

  constructor(
    message: string,
    private readonly event: PropertyChangeEvent,
  ) {
    super(message);
  }

  /** The change that was vetoed. */
  getPropertyChangeEvent(): PropertyChangeEvent {
    return this.event;
  }
}
