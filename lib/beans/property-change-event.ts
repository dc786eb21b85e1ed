import { checkInteger, checkType, className, describe } from '../base/index.js';
import { EventObject } from '../core/index.js';

/** A bound property has changed, or a constrained one is about to. `V` is the property's type. */
export class PropertyChangeEvent<V = unknown> extends EventObject {
  constructor(
    source: unknown,
    /** `null` if several properties may have changed. */
    readonly propertyName: string | null,
    readonly oldValue: V,
    readonly newValue: V,
  ) {
    super(source);
    checkNameOrNull(propertyName);
  }

  /** The property's name, or `null` if several properties may have changed. */
  getPropertyName(): string | null {
    return this.propertyName;
  }

  /** The value before the change. */
  getOldValue(): V {
    return this.oldValue;
  }

  /** The value after the change. */
  getNewValue(): V {
    return this.newValue;
  }

  /** For example `PropertyChangeEvent[propertyName=target; oldValue=20; newValue=22; source=Thermostat]`. */
  override toString(): string {
    const index = 'index' in this ? `; index=${describe(this.index)}` : '';
    const values = `oldValue=${describe(this.oldValue)}; newValue=${describe(this.newValue)}`;
    return `${className(this)}[propertyName=${this.propertyName}${index}; ${values}; source=${describe(this.source)}]`;
  }
}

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

/** Refuses a property name that is not a string. */
export function checkName(name: unknown): asserts name is string {
  if (typeof name !== 'string') checkType(name, 'string', 'the property name');
}

/** As `checkName`, but accepts `null`, which stands for no property in particular. */
export function checkNameOrNull(name: unknown): asserts name is string | null {
  if (name !== null) checkName(name);
}
