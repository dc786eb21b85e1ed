import { host } from './host.js';

let given: Set<string> | undefined;

/** Prints each warning once. Only for a fact of the running system that no caller could be told of. */
export function warnOnce(message: string): void {
  if (given?.has(message)) return;
  (given ??= new Set()).add(message);
  host.console.warn(`listener-support: ${message}`);
}
