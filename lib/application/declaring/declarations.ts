// What the decorators record, and how it is read back. Node 20 has no Symbol.metadata, so it is kept by prototype.
import { describe } from '../../core/base/describe.js';
import type { EventFilter } from '../selecting/event-filter.js';

/** What one decorator says of a method. */
interface DecoratorSettings {
  readonly filter?: EventFilter;
  readonly order?: number;
  readonly async?: true;
}

/** One use of a decorator. */
export interface Declaration extends DecoratorSettings {
  /** Absent for a #private method, which a subclass cannot override even by the same name. */
  readonly name: string | symbol | undefined;
  /** Reads the method at the time of the call, so that overrides and wrapping decorators take effect. */
  read(object: object): unknown;
  /** What was decorated: the prototype under `experimentalDecorators`, else the method as it was then. */
  readonly target: unknown;
  /** When the decorator was made, and when it was applied, on one clock. */
  readonly madeAt: number;
  readonly appliedAt: number;
}

const declared = new WeakMap<object, Set<Declaration>>();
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
      read: (object) => Reflect.get(object, name),
    });

    if (typeof key === 'object') {
      const context = key as ClassMethodDecoratorContext;
      if (context.kind !== 'method' || context.static) throw misplaced(context.name);
      // In the 2022-03 proposal, `access.get` takes the object as `this`, and knows nothing of overrides.
      const declaration = context.private
        ? { ...common, name: undefined, read: (object: object) => context.access.get.call(object, object) }
        : byName(context.name);
      // A standard decorator never sees the class. Its initializer sees each instance, base classes' first.
      context.addInitializer(function () {
        record(Object.getPrototypeOf(this), declaration);
      });
    } else {
      const name = key as string | symbol;
      if (typeof target !== 'object' || typeof descriptor !== 'object') throw misplaced(name);
      record(target!, byName(name));
    }
  };
}

function record(prototype: object, declaration: Declaration): void {
  declared.set(prototype, (declared.get(prototype) ?? new Set<Declaration>()).add(declaration));
}

/** The declarations that apply to an object: those of base classes first, each once. */
export function declarationsOf(object: object | null): Set<Declaration> {
  if (object === null) return new Set();
  return new Set([...declarationsOf(Object.getPrototypeOf(object)), ...(declared.get(object) ?? [])]);
}
