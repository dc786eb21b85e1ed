// Which transactions the running code is in.
import { AsyncLocalStorage } from 'node:async_hooks';
import { addTaskDecorator } from '../../application/extension.js';
import { isPromise, sharedState } from '../../core/extension.js';
import { captureContext } from './async-context.js';
import type { Scope, SharedTransaction, Template } from './shared-transaction.js';
import type { Transaction } from './transaction.js';

const scopes = /* @__PURE__ */ sharedState('transactions', () => {
  // An async listener has the async context of its publish, but must not be inside the publisher's transaction.
  addTaskDecorator(outsideTransactions);
  return new AsyncLocalStorage<Scope | undefined>();
});

/** The transaction that an event belongs to if it is published now. It may have ended. */
export function innermostTransaction(): SharedTransaction | undefined {
  return scopes().getStore()?.innermost;
}

/** The template's innermost transaction, which may have ended. The cast is safe: a template uses one library copy. */
export function transactionOf(template: Template): Transaction | undefined {
  return scopes().getStore()?.byTemplate?.get(template) as Transaction | undefined;
}

/** Whether the running code is in a transaction, of any template, whose work has not ended. */
export function isInTransaction(): boolean {
  return [...(scopes().getStore()?.byTemplate?.values() ?? [])].some(({ joinable }) => joinable !== undefined);
}

/** Captures the current transactions. From anywhere, the result runs an action in them and in `transaction`. */
export function enterFromHere(): <R>(transaction: Transaction, action: () => R) => R {
  const outer = scopes().getStore()?.byTemplate;
  return (innermost, action) =>
    scopes().run({ innermost, byTemplate: new Map(outer).set(innermost.template, innermost) }, action);
}

/** Runs an action outside every transaction, even a database library's own. The rest of the async context stays. */
export function outsideTransactions<R>(action: () => R): R {
  const scope = scopes().getStore();
  if (scope === undefined) return action();
  const templates = [...(scope.byTemplate?.keys() ?? [])];
  const leaveAll = templates.reduce((inner, template) => () => outsideLibrary(template, inner), action);
  return scopes().run(undefined, leaveAll);
}

/** Runs an action outside one template's transactions, and still inside those of the others. */
export function outsideTransactionsOf<R>(template: Template, action: () => R): R {
  const scope = scopes().getStore();
  const byTemplate = new Map(scope?.byTemplate);
  if (!byTemplate.delete(template)) return action();
  const innermost = scope!.innermost?.template === template ? [...byTemplate.values()].at(-1) : scope!.innermost;
  return scopes().run({ innermost, byTemplate }, action);
}

/** Runs an action through the template's `outside`, if it has one. */
export function outsideLibrary<R>({ outside }: Template, action: () => R): R {
  if (outside === undefined) return action();
  let ran: { result: R } | undefined;
  const returned = outside(() => {
    ran = { result: action() };
    return ran.result;
  });
  if (isPromise(returned)) return returned;
  if (ran) return ran.result;
  throw new TypeError('The function outside returned without having run its action. It must return action().');
}

/**
 * Calls `open(work)`. If `open` calls back in another async context, as a pool with a queue of callbacks does, the
 * caller's context is restored. Otherwise the context is left alone, as `open` may have added to it.
 */
export function keepingContext<A, R>(open: (work: (argument: A) => R) => unknown, work: (argument: A) => R): unknown {
  const context = captureContext();
  const marker = { ...scopes().getStore() };
  return scopes().run(marker, () =>
    open((argument) =>
      scopes().getStore() === marker ? work(argument) : context.runInAsyncScope(() => work(argument)),
    ),
  );
}
