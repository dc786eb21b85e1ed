import { isReference } from '../../core/base/describe.js';
import { Unobserved } from '../../core/base/unobserved.js';
import { checkHears } from '../../core/check/hears.js';
import { checkSource } from '../../core/check/index.js';
import { THROW_EVENT_EXCEPTIONS, type ExceptionHandler } from '../../core/errors/exception-handler.js';
import { listSettings } from '../../core/options/list-options.js';
import type { ListenerOptions } from '../../core/options/listener-options.js';
import { RegistryMap } from '../../core/storage/registry-map.js';
import type { Snapshot } from '../../core/storage/registry.js';
import type { Subscription } from '../../core/storage/subscription.js';
import { PropertyChangeEvent } from '../property-change-event.js';
import { checkName, checkNameOrNull } from '../property-name.js';

/** The names of the properties of `Props`. */
export type NameOf<Props> = keyof Props & string;

/** The type of the elements of `T`, if it is an array. */
export type ElementOf<T> = unknown extends T ? T : T extends readonly (infer E)[] ? E : never;

/** The option that bound and constrained properties share. */
export interface EqualityOptions<V = unknown> {
  /** Decides whether two values are equal, in place of SameValueZero. It never gets `null` or `undefined`. */
  equals?(a: NonNullable<V>, b: NonNullable<V>): boolean;
}

/** The key of the listeners for all properties. */
const ALL = null;
const SETTINGS = listSettings({ allowDuplicates: true });

/** What bound and constrained properties share: who listens to which name, and what counts as a change. */
export class ChangeListeners extends Unobserved {
  private readonly lists = new RegistryMap<string | null>(SETTINGS);
  readonly handler: ExceptionHandler;
  private readonly equals: EqualityOptions['equals'];

  constructor(
    readonly source: unknown,
    private readonly method: string,
    options: EqualityOptions & { readonly exceptionHandler?: ExceptionHandler | undefined },
  ) {
    super();
    checkSource(source);
    this.equals = options.equals;
    this.handler = options.exceptionHandler ?? THROW_EVENT_EXCEPTIONS;
  }

  /** Takes `([name,] listener, options?)`. */
  add(args: unknown[]): Subscription {
    const [name, listener, options] = withName(args);
    checkHears(listener, this.method);
    return this.lists.add(name, listener, options as ListenerOptions | undefined);
  }

  /** Takes `([name,] listener)`. */
  remove(args: unknown[]): boolean {
    const [name, listener] = withName(args);
    return this.lists.remove(name, listener);
  }

  /** The listeners for exactly that name, or without one, those for all properties. */
  toArray(name: unknown): object[] {
    if (name !== undefined) checkName(name);
    return this.lists.toArray(name ?? ALL);
  }

  /** Whether a change of the property has any listener. */
  has(name: unknown): boolean {
    checkNameOrNull(name);
    return this.lists.has(ALL) || this.lists.has(name);
  }

  /** Whether the values differ and somebody listens. It allocates nothing, so it is asked before an event is made. */
  shouldFire(name: unknown, oldValue: unknown, newValue: unknown): boolean {
    return this.has(name) && this.differ(oldValue, newValue);
  }

  /** The event for the arguments `(event)` or `(name, oldValue, newValue)`, unless there is nothing to fire. */
  eventFor(eventOrName: unknown, oldValue: unknown, newValue: unknown): PropertyChangeEvent | undefined {
    if (eventOrName instanceof PropertyChangeEvent) {
      const event: PropertyChangeEvent = eventOrName;
      return this.shouldFire(event.propertyName, event.oldValue, event.newValue) ? event : undefined;
    }
    if (!this.shouldFire(eventOrName, oldValue, newValue)) return undefined;
    return new PropertyChangeEvent(this.source, eventOrName as string | null, oldValue, newValue);
  }

  /** The listeners for all properties, then those for the name. */
  snapshot(name: string | null): Snapshot {
    const all = this.lists.snapshot(ALL);
    if (name === ALL || !this.lists.has(name)) return all;
    return all.length === 0 ? this.lists.snapshot(name) : [...all, ...this.lists.snapshot(name)];
  }

  private differ(a: unknown, b: unknown): boolean {
    // As in the JDK, null means "unknown", which equals nothing.
    if (a === null || b === null) return true;
    const { equals } = this;
    return equals && a !== undefined && b !== undefined ? !equals(a, b) : a !== b && !Object.is(a, b);
  }
}

function withName(args: unknown[]): [name: string | null, ...rest: unknown[]] {
  const [first, ...rest] = args;
  if (isReference(first) || (typeof first !== 'string' && rest.length === 0)) return [ALL, ...args];
  checkName(first);
  return [first, ...rest];
}
