/** A reference that may be weak. */
export interface Ref<T> {
  deref(): T | undefined;
}

/** A reference that keeps its value alive. */
export function strongRef<T>(value: T): Ref<T> {
  return { deref: () => value };
}

/** Whether the host has weak references and finalizers. Some edge runtimes leave them out. */
export function hasFinalizers(): boolean {
  return typeof FinalizationRegistry === 'function' && typeof WeakRef === 'function';
}
