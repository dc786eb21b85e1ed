// What the decorators record, and how it is read back. Node 20 has no Symbol.metadata, so it is kept by prototype.
import { className, describe } from '../../base/index.js';
import type { EventListenerOptions } from '../application-listener.js';
import { select, type Selection, type Selector } from '../selector.js';
import type { CallHolder } from './deferral.js';

/** A checked selector, with the options of the listener that uses it. */
export interface EventFilter extends Selection {
  readonly selector: Selector;
  readonly condition: ((event: unknown) => unknown) | undefined;
  readonly name: string | undefined;
  readonly holder: CallHolder | undefined;
}

/** The types of `EventListenerOptions`. */
export const FILTER_OPTIONS = { name: 'string', condition: 'function' };

/** Refuses a wrong selector. The caller has checked the types of the options. */
export function filterOf(selector: Selector, options: EventListenerOptions<never>, holder?: CallHolder): EventFilter {
  const condition = options.condition as EventFilter['condition'];
  const { key, unwraps } = select(selector);
  return { key, unwraps, selector, condition, name: options.name, holder };
}

/** What one decorator says of a method. */
interface DecoratorSettings {
  readonly filter?: EventFilter;
  readonly order?: number;
  readonly async?: true;
  /** A mark that another entry point's decorator has left. The context ignores it. */
  readonly mark?: { readonly marker: object; readonly value: unknown };
}

/** One use of a decorator. */
export interface Declaration extends DecoratorSettings {
  /** Absent for a #private method, which a subclass cannot override even by the same name. */
  readonly name: string | symbol | undefined;
  /** The name as it was written, for messages. */
  readonly key: string | symbol;
  /** Reads the method at the time of the call, so that overrides and wrapping decorators take effect. */
  read(object: object): unknown;
  /** What was decorated: the prototype under `experimentalDecorators`, else the method as the decorator received it. */
  readonly target: unknown;
  /** When the decorator was made, and when it was applied, on one clock. */
  readonly madeAt: number;
  readonly appliedAt: number;
}

const declared = new WeakMap<object, Set<Declaration>>();
/** The objects that the running synchronous code has registered, and whose construction may not have ended. */
const justRegistered = new Map<unknown, { readonly marker: object | undefined; undo(): void }[]>();
let clock = 0;

/** Makes a decorator that records `settings`, as a standard decorator and under `experimentalDecorators`. */
export function declaring(
  decorator: string,
  settings: DecoratorSettings,
): (target: unknown, key: unknown, descriptor?: unknown) => void {
  const madeAt = clock++;
  return (target, key, descriptor) => {
    const misplaced = (name: unknown): TypeError =>
      new TypeError(`@${decorator} decorates instance methods only, but ${describe(name ?? target)} is not one.`);
    const common = { ...settings, target, madeAt, appliedAt: clock++ };
    const byName = (name: string | symbol): Declaration => ({
      ...common,
      name,
      key: name,
      read: (object) => (object as Record<PropertyKey, unknown>)[name],
    });

    if (typeof key === 'object') {
      const context = key as ClassMethodDecoratorContext;
      if (context.kind !== 'method' || context.static) throw misplaced(context.name);
      // In the 2022-03 proposal, `access.get` takes the object as `this`, and knows nothing of overrides.
      const declaration = context.private
        ? {
            ...common,
            name: undefined,
            key: context.name,
            read: (object: object) => context.access.get.call(object, object),
          }
        : byName(context.name);
      // A standard decorator never sees the class. Its initializer sees each instance, base classes' first.
      context.addInitializer(function () {
        refuseIfRegistered(this as object, declaration);
        record(Object.getPrototypeOf(this), declaration);
      });
    } else {
      const name = key as string | symbol;
      if (typeof target !== 'object' || typeof descriptor !== 'object') throw misplaced(name);
      record(target!, byName(name));
    }
  };
}

/** Call this when an object's declarations are registered: those of a marker, or without one the context's own. */
export function noteRegistered(object: object, marker: object | undefined, undo: () => void): void {
  if (justRegistered.size === 0) void Promise.resolve().then(() => justRegistered.clear());
  justRegistered.set(object, [...(justRegistered.get(object) ?? []), { marker, undo }]);
}

/** A base's constructor runs before a subclass's initializers, so its `register(this)` has missed the declaration. */
function refuseIfRegistered(object: object, { mark, key }: Declaration): void {
  const early = justRegistered.get(object);
  if (!early?.some(({ marker }) => marker === mark?.marker)) return;
  for (const each of early) each.undo();
  throw new TypeError(
    `${className(object)} was registered in the constructor of a base class, before the decorators of ${String(key)} ` +
      'had run. Call register once the object is constructed.',
  );
}

function record(prototype: object, declaration: Declaration): void {
  declared.set(prototype, (declared.get(prototype) ?? new Set<Declaration>()).add(declaration));
}

/** The declarations that apply to an object: those of base classes first, each once. */
export function declarationsOf(object: object | null): Set<Declaration> {
  if (object === null) return new Set();
  return new Set([...declarationsOf(Object.getPrototypeOf(object)), ...(declared.get(object) ?? [])]);
}
