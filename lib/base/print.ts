import { describe, isReference } from './describe.js';
import { host } from './host.js';

/** Prints a failure that is not to be thrown. */
export function printError(error: unknown): void {
  // One argument, or the console would take the text for a format.
  host.console.error(errorText(error));
}

/** Prints an error and names what failed. */
export function printFailure(subject: string, error: unknown): void {
  host.console.error(`${errorText(error)}\nlistener-support: this is the failure of ${subject}.`);
}

/** An error's stack, code and causes. Its other properties may hold secrets, such as a request's headers. */
export function errorText(error: unknown, shown = new Set<unknown>()): string {
  const title = describe(error);
  if (!isReference(error) || shown.has(error)) return title;
  shown.add(error);
  try {
    const { message, stack, code, cause, errors } = error as Record<string, unknown>;
    const lacksMessage = typeof message === 'string' && message !== '' && !title.includes(`: ${message}`);
    const lines = [lacksMessage ? `${title}: ${message}` : title];
    if (typeof stack === 'string') lines.push(framesIn(stack, title, message));
    else if (title === 'Object' && !lacksMessage) lines.push(`    keys: ${Object.keys(error).join(', ')}`);
    if (typeof code === 'string' || typeof code === 'number') lines.push(`    code: ${code}`);
    for (const each of new Set([...(Array.isArray(errors) ? errors : []), cause])) {
      if (each !== undefined) lines.push(`Caused by ${errorText(each, shown)}`);
    }
    return lines.filter(Boolean).join('\n');
  } catch {
    // A getter or a proxy has thrown. Printing is the last resort, and must not fail too.
    return title;
  }
}

/** The stack without the title that V8 puts first. That title may lack a name which a constructor has set later. */
function framesIn(stack: string, title: string, message: unknown): string {
  if (stack.startsWith(`${title}\n`) || stack === title) return stack.slice(title.length + 1);
  const ending = `: ${describe(message)}\n`;
  const start = stack.indexOf(ending);
  return start < 0 ? stack : stack.slice(start + ending.length);
}

let given: Set<string> | undefined;

/** Prints each warning once. Only for a fact of the running system that no caller could be told of. */
export function warnOnce(message: string): void {
  if (given?.has(message)) return;
  (given ??= new Set()).add(message);
  host.console.warn(`listener-support: ${message}`);
}
