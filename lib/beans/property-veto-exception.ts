import { Hidden } from '../base/index.js';
import type { PropertyChangeEvent } from './property-change-event.js';

const EVENT = Symbol('event');

/** What a `VetoableChangeListener` throws to keep a change from going ahead. */
export class PropertyVetoException extends Error {
  override readonly name: string = 'PropertyVetoException';
  /** @internal */
  readonly [EVENT]: Hidden<PropertyChangeEvent>;

  constructor(message: string, event: PropertyChangeEvent) {
    super(message);
    this[EVENT] = new Hidden(event);
  }

  /** The change that was vetoed. It stays out of logs. */
  getPropertyChangeEvent(): PropertyChangeEvent {
    return this[EVENT].value;
  }
}
