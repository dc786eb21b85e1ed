// The bridge to @nestjs-cls/transactional. The types are structural, so that nothing is imported from that package.
import { className, refuse } from '../base/index.js';
import {
  checkPrivateParts,
  isForAnother,
  ISOLATIONS,
  keepOpenFor,
  stateOf,
  suspending,
} from '../transaction/extension.js';
import { TransactionTemplate, type Isolation } from '../transaction/index.js';

type Action = () => Promise<unknown>;
type Wrap = (options: object, action: Action, setTx: (tx: unknown) => void) => Promise<unknown>;

interface TransactionHost {
  isTransactionActive(): boolean;
  withTransaction(...args: unknown[]): Promise<unknown>;
  withoutTransaction(action: Action): Promise<unknown>;
  /** What the host has of its adapter. */
  readonly _options: {
    readonly defaultTxOptions: object;
    getFallbackInstance(): unknown;
    wrapWithTransaction: Wrap;
    wrapWithNestedTransaction?: Wrap;
  };
}

/** How to call `clsTransactions`, for error messages. */
export const BRIDGE_EXAMPLE = 'clsTransactions(host, typeOrmTransactions(dataSource))';

const templates = new WeakMap<object, object>();

/**
 * Makes the `TransactionHost` of nestjs-cls open its transactions through the template, and returns the template. From
 * now on, `@Transactional()` and `execute` join each other, and `host.tx` is the template's `tx`.
 *
 * @throws {TypeError} if the template is not for the adapter's database instance, or cannot apply `defaultTxOptions`.
 */
export function clsTransactions<T>(
  host: { readonly tx: unknown; isTransactionActive(): boolean },
  template: TransactionTemplate<T>,
): TransactionTemplate<T> {
  const given = host as unknown as TransactionHost;
  if (typeof given?.withTransaction !== 'function') refuse('the TransactionHost of nestjs-cls', host);
  if (!(template instanceof TransactionTemplate)) refuse(`a template, as in ${BRIDGE_EXAMPLE}`, template);
  if (templates.get(host) === template) return template;
  if (templates.has(host)) throw new TypeError('This host already has another template. Call clsTransactions once.');
  checkPrivateParts('nestjs-cls', 'host', host);
  isolationOf(given._options.defaultTxOptions);
  const instance = Object(given._options.getFallbackInstance());
  // TypeORM's adapter gives a manager, whose `connection` is the DataSource.
  if (isForAnother(template, [instance, instance.connection])) {
    throw new TypeError(
      "This template is not for the database of the host's adapter. Make both from the same instance of one library.",
    );
  }
  bridge(given, template);
  templates.set(host, template);
  return template;
}

/** Whether the object is a `TransactionHost` whose transactions no template sees. */
export function isUnbridgedHost(object: object): boolean {
  return className(Object.getPrototypeOf(object) ?? {}) === 'TransactionHost' && !templates.has(object);
}

/** The host still decides what each propagation does. Only the template knows which transaction the code is in. */
function bridge<T>(host: TransactionHost, template: TransactionTemplate<T>): void {
  const adapter = host._options;
  const withTransaction = host.withTransaction.bind(host);
  const withoutTransaction = host.withoutTransaction.bind(host);

  adapter.wrapWithTransaction = async (options, action, setTx) =>
    template.execute((tx) => (setTx(tx), action()), { propagation: 'REQUIRES_NEW', isolation: isolationOf(options) });
  adapter.wrapWithNestedTransaction = (_, action, setTx) =>
    template.execute((tx) => (setTx(tx), action()), { propagation: 'NESTED' });

  const tx = (): unknown => {
    const state = stateOf(template);
    if (state?.joinable) return state.joinable.tx;
    if (state && state.outcome !== 'committed') throw outlived();
    return adapter.getFallbackInstance();
  };
  Object.defineProperty(host, 'tx', { configurable: true, get: tx });
  host.isTransactionActive = () => stateOf(template)?.joinable !== undefined;
  host.withoutTransaction = (action) => suspending(template, () => withoutTransaction(action));

  host.withTransaction = async (...args) => {
    const propagation = args.find((each) => typeof each === 'string') ?? 'REQUIRED';
    const isolation = isolationOf(args.find((each) => typeof each === 'object'));
    const state = stateOf(template);
    if (!state || ['REQUIRES_NEW', 'NOT_SUPPORTED', 'NEVER'].includes(propagation)) return withTransaction(...args);
    while (state.ending) await state.ending.whenEnded();
    if (state.outcome === 'committed') return withTransaction(...args);
    if (!state.joinable) throw outlived();
    if (isolation !== undefined && isolation !== state.isolation) throw cannotJoin(isolation, state.isolation);
    // If the caller forgets to await the method, half of its work must not be committed.
    return keepOpenFor(withTransaction(...args), template);
  };
}

/** The level that an adapter's options ask for. Refuses any other option, as a template would ignore it. */
function isolationOf(options: object | null | undefined): Isolation | undefined {
  const { isolationLevel, ...others }: { isolationLevel?: unknown } = options ?? {};
  for (const [name, value] of Object.entries(others)) {
    if (value === undefined) continue;
    throw new TypeError(
      `clsTransactions cannot apply the option ${name}, only isolationLevel. Set a timeout on the database client, as ` +
        "in Prisma's transactionOptions. For a mode such as read-only, begin the method with SET TRANSACTION.",
    );
  }
  if (isolationLevel === undefined) return undefined;
  // The adapters differ in spaces and capitals.
  const plain = (name: unknown): string => String(name).replaceAll(' ', '').toLowerCase();
  const level = ISOLATIONS.find((each) => plain(each) === plain(isolationLevel));
  return level ?? refuse(`isolationLevel to be one of ${ISOLATIONS.join(', ')}`, isolationLevel);
}

function cannotJoin(asked: Isolation, open: Isolation | undefined): TypeError {
  return new TypeError(
    `A method with the isolationLevel ${asked} cannot join a transaction that asked for ${open ?? 'none'}. ` +
      'Give the outer method the same, or use Propagation.RequiresNew.',
  );
}

function outlived(): Error {
  return new Error(
    'This code has outlived the work of a transaction that has not committed, so its writes would commit alone. ' +
      'Await it in that work, or give it a transaction of its own with Propagation.RequiresNew.',
  );
}
