// What the decorators record, and how it is read back. Node 20 has no Symbol.metadata, so it is kept by prototype.
import { describe } from '../core/describe.js';
import type { Selection } from './selector.js';

/** A selector with its condition. */
export interface Interest extends Selection {
  readonly condition: ((event: unknown) => unknown) | undefined;
}

/** What one decorator says of a method. */
interface Facts {
  readonly interest?: Interest;
  readonly order?: number;
  readonly async?: true;
}

interface Declaration extends Facts {
  /** Absent for a #private method, which a subclass cannot override even by the same name. */
  readonly name: string | symbol | undefined;
  /** Reads the method at the time of the call, so that overrides and wrapping decorators take effect. */
  read(object: object): unknown;
}

/** All that the decorators say of one method of one object. */
export interface ListenerMethod {
  readonly object: object;
  readonly interests: Interest[];
  order: number | undefined;
  async: boolean | undefined;
  call(argument: unknown): unknown;
}

const declared = new WeakMap<object, Set<Declaration>>();

/** Makes a decorator that records `facts`, as a standard decorator and under `experimentalDecorators`. */
export function declaring(
  decorator: string,
  facts: Facts,
): (target: unknown, key: unknown, descriptor?: unknown) => void {
  return (target, key, descriptor) => {
    const misplaced = (name: unknown): TypeError =>
      new TypeError(`@${decorator} decorates instance methods only, but ${describe(name ?? target)} is not one.`);

    if (typeof key === 'object') {
      const context = key as ClassMethodDecoratorContext;
      if (context.kind !== 'method' || context.static) throw misplaced(context.name);
      const declaration = { ...facts, name: context.private ? undefined : context.name, read: context.access.get };
      // A standard decorator never sees the class. Its initializer sees each instance, base classes' first.
      context.addInitializer(function () {
        record(Object.getPrototypeOf(this), declaration);
      });
    } else {
      const name = key as string | symbol;
      if (typeof target !== 'object' || typeof descriptor !== 'object') throw misplaced(name);
      record(target!, { ...facts, name, read: (object) => Reflect.get(object, name) });
    }
  };
}

/** The object's methods that have an `@EventListener`. Selectors accumulate, and the most derived order wins. */
export function listenerMethodsOf(object: object): ListenerMethod[] {
  const methods = new Map<unknown, ListenerMethod>();
  for (const { name, read, interest, order, async } of declarationsOf(object)) {
    const identity = name ?? read(object);
    const call = (argument: unknown): unknown => Reflect.apply(read(object) as () => unknown, object, [argument]);
    const method = methods.get(identity) ?? { object, interests: [], order, async, call };
    methods.set(identity, method);
    if (interest) method.interests.push(interest);
    method.order = order ?? method.order;
    method.async ??= async;
  }
  return [...methods.values()].filter(({ interests }) => interests.length > 0);
}

function record(prototype: object, declaration: Declaration): void {
  declared.set(prototype, (declared.get(prototype) ?? new Set<Declaration>()).add(declaration));
}

/** Those of base classes first, each once. */
function declarationsOf(object: object | null): Set<Declaration> {
  if (object === null) return new Set();
  return new Set([...declarationsOf(Object.getPrototypeOf(object)), ...(declared.get(object) ?? [])]);
}
