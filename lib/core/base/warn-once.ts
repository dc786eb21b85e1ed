import { host } from './host.js';

let given: Set<string> | undefined;

/** Prints each warning once. For mistakes that must not throw, because released programs may contain them. */
export function warnOnce(message: string): void {
  if (given?.has(message)) return;
  (given ??= new Set()).add(message);
  host.console.warn(`listener-support: ${message}`);
}
