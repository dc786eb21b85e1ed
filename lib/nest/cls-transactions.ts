// The bridge to @nestjs-cls/transactional. The types are structural, so that nothing is imported from that package.
import { className, refuse } from '../core/extension.js';
import {
  checkPrivateParts,
  executeThrough,
  isAbandoned,
  keepOpenFor,
  suspending,
  unguardedTemplates,
} from '../transaction/extension.js';
import { TransactionTemplate } from '../transaction/index.js';

type Work<T> = (tx: T) => Promise<unknown>;

interface TransactionHost<T> {
  readonly tx: T;
  isTransactionActive(): boolean;
  withTransaction(...args: unknown[]): Promise<unknown>;
  withoutTransaction(action: () => Promise<unknown>): Promise<unknown>;
  /** Private, but the only sign that an adapter lacks savepoints and would open a second transaction for `NESTED`. */
  readonly _options?: { readonly wrapWithNestedTransaction?: unknown };
}

const templates = new WeakMap<object, TransactionTemplate<unknown>>();

/**
 * A template for the `TransactionHost` of nestjs-cls, with any adapter. From now on, each transaction of
 * `@Transactional()` or `withTransaction` belongs to this template. Listeners wait for such a transaction, and durable
 * events are stored in it.
 */
export function clsTransactions<T>(host: { readonly tx: T; isTransactionActive(): boolean }): TransactionTemplate<T> {
  if (typeof (host as TransactionHost<T>)?.withTransaction !== 'function')
    refuse('the TransactionHost of nestjs-cls', host);
  if (!templates.has(host)) templates.set(host, bridge(host as TransactionHost<unknown>));
  return templates.get(host) as TransactionTemplate<T>;
}

/** Whether the object is a `TransactionHost` whose transactions no template sees. */
export function isUnbridgedHost(object: object): boolean {
  return className(Object.getPrototypeOf(object) ?? {}) === 'TransactionHost' && !templates.has(object);
}

function bridge<T>(host: TransactionHost<T>): TransactionTemplate<T> {
  checkPrivateParts('nestjs-cls', 'host', host);
  const withTransaction = host.withTransaction.bind(host);
  const withoutTransaction = host.withoutTransaction.bind(host);
  const hasSavepoints = host._options === undefined || typeof host._options.wrapWithNestedTransaction === 'function';
  const opening = (propagation: string, options?: unknown) => (work: Work<T>) =>
    withTransaction(propagation, options, () => work(host.tx));

  const template = new TransactionTemplate<T>(opening('REQUIRES_NEW'), {
    savepoint: hasSavepoints ? (_, work) => opening('NESTED')(work) : undefined,
    // Returns the result directly, not through `withoutTransaction`'s promise, so a synchronous listener stays so.
    outside<R>(action: () => R): R {
      let result!: R;
      void withoutTransaction(() => Promise.resolve(void (result = action())));
      return result;
    },
  });

  unguardedTemplates.add(template);
  // Once a listener's transaction is given up, the host's own `tx` is the plain connection, where each write commits.
  const get = (): unknown => {
    if (!isAbandoned(template)) return Reflect.get(Object.getPrototypeOf(host), 'tx', host);
    throw new Error(
      "This listener's transaction has ended, so its tx runs no more statements. Await them in the listener.",
    );
  };
  if (!Object.hasOwn(host, 'tx')) Object.defineProperty(host, 'tx', { configurable: true, get });
  host.withoutTransaction = (action) => suspending(template, () => withoutTransaction(action));
  host.withTransaction = (...args) => {
    const action = args.find((each) => typeof each === 'function') as () => unknown;
    const propagation = args.find((each) => typeof each === 'string') ?? 'REQUIRED';
    const options = args.find((each) => typeof each === 'object');
    const work = (): unknown => action();
    // The template and the host disagree in work that outlives its transaction, and in a replaced CLS store.
    const isInside = template.current !== undefined && !isAbandoned(template) && host.isTransactionActive();
    if (propagation === 'NESTED' && isInside && hasSavepoints)
      return executeThrough(template, 'NESTED', opening('NESTED', options), work);
    if (propagation === 'REQUIRES_NEW' || propagation === 'NESTED' || (propagation === 'REQUIRED' && !isInside)) {
      return executeThrough(template, 'REQUIRES_NEW', opening('REQUIRES_NEW', options), work);
    }
    // Leaving the transaction would give the action the plain connection.
    if (propagation === 'SUPPORTS' && isAbandoned(template)) return Promise.resolve().then(work);
    if (!isInside) return host.withoutTransaction(async () => withTransaction(...args));
    const done = withTransaction(...args);
    // Nobody else awaits a listener that joins the transaction, and half of its work must not be committed.
    return propagation === 'NOT_SUPPORTED' ? done : keepOpenFor(done, template);
  };
  return template;
}
