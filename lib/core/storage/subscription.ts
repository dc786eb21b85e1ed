declare global {
  // Lets these declarations compile without the `esnext.disposable` library, and merges with it.
  interface SymbolConstructor {
    readonly dispose: unique symbol;
  }
}

/** One registration of a listener. */
export interface Subscription {
  /** Whether the registration is still in its list. */
  readonly active: boolean;
  /** Removes this registration and no other. Calling it again does nothing. */
  dispose(): void;
  /** The same as `dispose()`, for `using`. */
  [Symbol.dispose](): void;
}
