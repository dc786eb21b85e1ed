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

/** Something that must be removed once another object has been collected. */
interface Dependent {
  remove(): void;
}

// Holds each dependent weakly. Otherwise a long-lived target would keep alive the list or signal behind the dependent.
let finalizer: FinalizationRegistry<Ref<Dependent>> | undefined;

/** Removes `dependent` after `target` has been collected, unless `cancelRemoval` gets the token first. */
export function removeAfter(target: object, dependent: Dependent, token: object): void {
  finalizer ??= new FinalizationRegistry((ref) => ref.deref()?.remove());
  finalizer.register(target, new WeakRef(dependent), token);
}

/** Undoes a `removeAfter`, whose record would otherwise last as long as its target. */
export function cancelRemoval(token: object): void {
  finalizer!.unregister(token);
}
