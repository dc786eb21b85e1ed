// Which transactions the running code is in.
import { AsyncLocalStorage } from 'node:async_hooks';
import { transactionHooks, type TransactionHooks } from '../../application/extension.js';
import { isPromise } from '../../base/index.js';
import { captureContext } from './async-context.js';
import type { ConnectionPool, Template, Transaction } from './transaction.js';

interface Scope {
  readonly innermost?: Transaction | undefined;
  /** The innermost transaction of each template. */
  readonly byTemplate?: ReadonlyMap<Template, Transaction>;
  /** The transactions around the code, without savepoints. They count even if the code has left them. */
  readonly around?: readonly Transaction[] | undefined;
  /** Set in a listener's call that an `execute` awaits after its transaction. */
  readonly phaseCall?: { isRunning: boolean } | undefined;
}

/** What all copies of the library share. */
interface Shared extends TransactionHooks {
  readonly scopes: AsyncLocalStorage<Scope | undefined>;
  readonly blocked: WeakMap<object, Map<Transaction, number>>;
}

const create = (): Shared => ({
  scopes: new AsyncLocalStorage(),
  blocked: new WeakMap(),
  apart: outsideTransactions,
  onUnawaited,
  isAwaited: (): boolean => awaitingTransactions().length > 0 || scopes().getStore()?.phaseCall?.isRunning === true,
});
const scopes = (): AsyncLocalStorage<Scope | undefined> => transactionHooks.get(create).scopes;

/** The pool's transactions that wait for another of its connections, and for how many. */
export function blockedOn({ key }: ConnectionPool): Map<Transaction, number> {
  const { blocked } = transactionHooks.get(create);
  return blocked.get(key) ?? blocked.set(key, new Map()).get(key)!;
}

/** Rolls the open work back, unless the promise is already fulfilled. Waiting for the promise could deadlock. */
function onUnawaited(promise: Promise<unknown>, nameOfListener: string): void {
  const transaction = innermostTransaction()?.joinable;
  if (transaction === undefined) return;
  const refuse = (options?: ErrorOptions): void => {
    const message =
      `The listener ${nameOfListener} has returned a promise in a transaction, and publishEvent cannot await it. ` +
      'Write await publishEventAsync(…), give the listener a phase, or give it async: true.';
    transaction.doom(new TypeError(message, options), true);
  };
  // A promise that has already settled wins the race.
  const verdict = Promise.race([promise, transaction]).then(
    (first) => first === transaction && refuse(),
    (cause) => refuse({ cause }),
  );
  void transaction.parts.track(verdict);
}

/** The transactions that keep a connection while they may be waiting for the running code. */
export function awaitingTransactions(): Transaction[] {
  return (scopes().getStore()?.around ?? []).filter(({ isWaiting }) => isWaiting);
}

/** The transaction that an event belongs to if it is published now. It may have ended. */
export function innermostTransaction(): Transaction | undefined {
  return scopes().getStore()?.innermost;
}

/** The template's innermost transaction, which may have ended. */
export function transactionOf(template: Template): Transaction | undefined {
  return scopes().getStore()?.byTemplate?.get(template);
}

/** Whether the running code is in open work of any template on the pool. */
export function isInWorkOn({ key }: ConnectionPool): boolean {
  const transactions = [...(scopes().getStore()?.byTemplate?.values() ?? [])];
  return transactions.some(({ joinable, template }) => joinable !== undefined && template.pool?.key === key);
}

/** Captures the current transactions. From anywhere, the result runs an action in them and in `transaction`. */
export function enterFromHere(): <R>(transaction: Transaction, action: () => R) => R {
  const [outer, awaiting] = [scopes().getStore(), awaitingTransactions()];
  return (innermost, action) => {
    const byTemplate = new Map(outer?.byTemplate).set(innermost.template, innermost);
    const around = innermost.parent || awaiting.includes(innermost) ? awaiting : [...awaiting, innermost];
    return scopes().run({ innermost, byTemplate, around, phaseCall: outer?.phaseCall }, action);
  };
}

/** Runs an action outside every transaction, even a database library's own. The rest of the async context stays. */
export function outsideTransactions<R>(action: () => R, next?: Scope): R {
  const scope = scopes().getStore();
  if (scope === undefined) return action();
  for (const template of scope.byTemplate?.keys() ?? [])
    if (template.outside) action = (outsideLibrary<R>).bind(undefined, template, action);
  return scopes().run(next, action);
}

/** As `outsideTransactions`, for an action that its caller awaits, and so the transactions around that caller too. */
export function awaitedOutside<R>(action: () => R, phaseCall = scopes().getStore()?.phaseCall): R {
  return outsideTransactions(action, { around: awaitingTransactions(), phaseCall });
}

/** Runs an action outside one template's transactions, and still inside those of the others. */
export function outsideTransactionsOf<R>(template: Template, action: () => R): R {
  const scope = scopes().getStore();
  const byTemplate = new Map(scope?.byTemplate);
  if (!byTemplate.delete(template)) return action();
  const innermost = scope!.innermost?.template === template ? [...byTemplate.values()].at(-1) : scope!.innermost;
  return scopes().run({ ...scope, innermost, byTemplate }, action);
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
