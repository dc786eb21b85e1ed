import { checkInteger } from '../base/index.js';
import { PropertyChangeEvent } from './property-change-event.js';

/** One element of an array property has changed. `V` is the element's type. */
export class IndexedPropertyChangeEvent<V = unknown> extends PropertyChangeEvent<V> {
  constructor(
    source: unknown,
    propertyName: string | null,
    oldValue: V,
    newValue: V,
    readonly index: number,
  ) {
    super(source, propertyName, oldValue, newValue);
    checkInteger(index, 'index');
  }

  /** The position of the element. */
  getIndex(): number {
    return this.index;
  }
}
