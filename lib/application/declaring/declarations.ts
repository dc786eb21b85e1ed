// What the decorators record, and how it is read back. Node 20 has no Symbol.metadata, so it is kept by prototype.
import { className, describe } from '../../core/base/describe.js';
import { warnOnce } from '../../core/base/warn-once.js';
import type { Selection } from '../selecting/selector.js';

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
  /** What was decorated: the prototype under `experimentalDecorators`, else the method as it was then. */
  readonly target: unknown;
  /** When the decorator was made, and when it was applied, on one clock. */
  readonly madeAt: number;
  readonly appliedAt: number;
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
let clock = 0;

/** Makes a decorator that records `facts`, as a standard decorator and under `experimentalDecorators`. */
export function declaring(
  decorator: string,
  facts: Facts,
): (target: unknown, key: unknown, descriptor?: unknown) => void {
  const madeAt = clock++;
  return (target, key, descriptor) => {
    const misplaced = (name: unknown): TypeError =>
      new TypeError(`@${decorator} decorates instance methods only, but ${describe(name ?? target)} is not one.`);
    const common = { ...facts, target, madeAt, appliedAt: clock++ };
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

/**
 * The object's methods that have an `@EventListener`. What an override declares for a selector replaces what its bases
 * do, other selectors accumulate, and the most derived order wins.
 */
export function listenerMethodsOf(object: object): ListenerMethod[] {
  const byMethod = new Map<unknown, Declaration[]>();
  for (const declaration of declarationsOf(object)) {
    const identity = declaration.name ?? declaration.read(object);
    byMethod.set(identity, [...(byMethod.get(identity) ?? []), declaration]);
  }
  return [...byMethod.values()].flatMap((declarations) => merge(object, declarations) ?? []);
}

function merge(object: object, declarations: Declaration[]): ListenerMethod | undefined {
  const { name, read } = declarations[0]!;
  let listening: Declaration[] = [];
  let order: number | undefined;
  let async: boolean | undefined;
  for (const declaration of declarations) {
    order = declaration.order ?? order;
    async ??= declaration.async;
    const key = declaration.interest?.key;
    if (key === undefined) continue;
    listening = listening.filter(
      (earlier) => earlier.interest!.key !== key || inOneClass(earlier, declaration, object),
    );
    listening.push(declaration);
  }
  if (listening.length === 0) {
    const method = `${className(object)}.${String(name ?? describe(read(object)))}`;
    warnOnce(`@Order and @Async do nothing on ${method}, which is no listener. Add @EventListener(…) to it.`);
    return undefined;
  }
  const call = (argument: unknown): unknown => Reflect.apply(read(object) as () => unknown, object, [argument]);
  return { object, interests: listening.map(({ interest }) => interest!), order, async, call };
}

/** Whether two declarations for one method were written in the same class, which a standard decorator is not told. */
function inOneClass(earlier: Declaration, later: Declaration, object: object): boolean {
  const { name, target } = earlier;
  if (name === undefined || target === later.target) return true;
  if (typeof target !== 'function') return false;
  // The methods differ: one overrides the other, or a decorator between the two has wrapped it.
  for (let owner: object | null = object; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.getOwnPropertyDescriptor(owner, name)?.value === target) return false;
  }
  // It was wrapped. A class makes all its decorators before it applies any.
  return later.madeAt < earlier.appliedAt;
}

function record(prototype: object, declaration: Declaration): void {
  declared.set(prototype, (declared.get(prototype) ?? new Set<Declaration>()).add(declaration));
}

/** Those of base classes first, each once. */
function declarationsOf(object: object | null): Set<Declaration> {
  if (object === null) return new Set();
  return new Set([...declarationsOf(Object.getPrototypeOf(object)), ...(declared.get(object) ?? [])]);
}
