import { checkType } from '../base/index.js';

/** Refuses a property name that is not a string. */
export function checkName(name: unknown): asserts name is string {
  if (typeof name !== 'string') checkType(name, 'string', 'the property name');
}

/** As `checkName`, but accepts `null`, which stands for no property in particular. */
export function checkNameOrNull(name: unknown): asserts name is string | null {
  if (name !== null) checkName(name);
}
