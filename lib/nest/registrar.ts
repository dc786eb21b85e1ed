import { decoratedMethodsOf } from '../application/extension.js';
import { ApplicationContext } from '../application/index.js';
import { className, describe } from '../base/index.js';
import { durableMethodsOf, NotExternalizedError } from '../durable/extension.js';
import { DurableEvents } from '../durable/index.js';
import { TransactionTemplate } from '../transaction/index.js';
import { BRIDGE_EXAMPLE, isUnbridgedHost } from './cls-transactions.js';
import {
  findDependent,
  findListeners,
  findModuleThatMakes,
  findProxyListener,
  singletonsOf,
  whenBuilt,
} from './discovery.js';
import { ADVICE } from './options.js';
import type { NestModule } from './scopes.js';

/** What the module has made of its options. */
export interface Parts {
  readonly context: ApplicationContext;
  readonly transactions: TransactionTemplate<unknown> | undefined;
  readonly durable: DurableEvents | undefined;
}

/** Registers the listeners of an application's modules, and refuses a set-up in which a listener would miss events. */
export class Registrar {
  private readonly searches = new Map<NestModule, Promise<void>>();

  constructor(
    private readonly parts: Parts,
    private readonly skipsDurable: boolean,
  ) {}

  /** Searches each module once. A later call for the module has the first call's outcome. */
  async register(modules: NestModule[]): Promise<void> {
    const fresh = modules.filter((each) => !this.searches.has(each));
    if (fresh.length > 0) {
      const search = this.search(fresh);
      for (const each of fresh) this.searches.set(each, search);
    }
    await Promise.all(modules.map((each) => this.searches.get(each)!));
  }

  private async search(modules: NestModule[]): Promise<void> {
    await whenBuilt(modules);
    this.checkInjected(modules, TransactionTemplate, 'transactions');
    this.checkInjected(modules, DurableEvents, 'durable');
    refuseDeafListeners(modules);
    for (const listener of await findListeners(modules)) await this.add(listener);
    this.refuseUnseenTransactions();
  }

  private async add(listener: object): Promise<void> {
    const { context, durable } = this.parts;
    try {
      if (decoratedMethodsOf(listener).listens) context.register(listener);
      if (this.skipsDurable || durableMethodsOf(listener).length === 0) return;
      if (!durable) throw new TypeError(`It has a @DurableEventListener. ${ADVICE.durable}`);
      await durable.register(listener);
    } catch (error) {
      const reason = error instanceof Error ? error.message : describe(error);
      const advice = error instanceof NotExternalizedError ? ` ${ADVICE.externalize}` : '';
      throw new Error(`ListenerSupportModule cannot register ${className(listener)}. ${reason}${advice}`, {
        cause: error,
      });
    }
  }

  /**
   * Refuses a provider that needs a part whose option is missing. `forRootAsync` declares its providers before it knows
   * the options, so Nest would inject `undefined`.
   */
  private checkInjected(modules: NestModule[], token: { name: string }, option: 'transactions' | 'durable'): void {
    const dependent = this.parts[option] ? undefined : findDependent(modules, token);
    const advice = this.skipsDurable ? 'Give it a mock with overrideProvider.' : ADVICE[option];
    if (dependent) throw new Error(`${dependent} injects ${token.name}, which is not set up. ${advice}`);
  }

  private refuseUnseenTransactions(): void {
    const { context, durable } = this.parts;
    const waitsForCommit = durable || context.getApplicationListeners().some(({ phase }) => phase);
    if (!waitsForCommit || !singletonsOf([...this.searches.keys()]).some(isUnbridgedHost)) return;
    throw new Error(
      'Listeners do not see the transactions of @Transactional(), so they could hear events that roll back. ' +
        `Inject TransactionHost in forRootAsync, and give the option transactions: ${BRIDGE_EXAMPLE}.`,
    );
  }
}

function refuseDeafListeners(modules: NestModule[]): void {
  const module = findModuleThatMakes(modules, ApplicationContext);
  if (module) {
    throw new Error(
      `${module} has ApplicationContext among its providers, and so makes a second context, which no listener hears. ` +
        'Remove it there: ListenerSupportModule is global.',
    );
  }
  const proxy = findProxyListener(modules);
  if (proxy) {
    throw new Error(
      `${proxy} is a proxy provider of nestjs-cls, so its listener methods would hear nothing. ` +
        'Move them to an ordinary provider that injects it.',
    );
  }
}
