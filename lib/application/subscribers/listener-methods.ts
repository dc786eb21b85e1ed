import { className } from '../../base/index.js';
import { declarationsOf, type Declaration, type EventFilter } from './declarations.js';

/** All that the decorators say of one method of one object. */
export interface ListenerMethod {
  readonly object: object;
  /** For example `Mailer.send`. */
  readonly name: string;
  readonly filters: EventFilter[];
  order: number | undefined;
  async: boolean | undefined;
  /** Absent for a #private method. */
  readonly key: Declaration['name'];
  /** Gives the method as it is now. */
  readonly read: Declaration['read'];
}

/**
 * The object's methods that have an `@EventListener`. If an override and its base method declare the same selector, the
 * override's declaration wins. Other selectors accumulate. The `@Order` of the most derived class wins.
 */
export function listenerMethodsOf(object: object): ListenerMethod[] {
  const byMethod = new Map<unknown, Declaration[]>();
  for (const declaration of declarationsOf(object)) {
    const identity = declaration.name ?? declaration.read(object);
    byMethod.set(identity, [...(byMethod.get(identity) ?? []), declaration]);
  }
  return [...byMethod.values()].flatMap((declarations) => merge(object, declarations));
}

/** The names of an object's methods that have a decorator of this library, and whether any is for `register`. */
export function decoratedMethodsOf(object: object): { names: (string | symbol)[]; listens: boolean } {
  const declarations = [...declarationsOf(object)];
  return {
    names: [...new Set(declarations.flatMap(({ name }) => name ?? []))],
    listens: declarations.some(({ mark }) => mark === undefined),
  };
}

/** Merges one method's declarations. Gives one result for each transaction phase, as a method can listen in several. */
function merge(object: object, declarations: Declaration[]): ListenerMethod[] {
  const { read, key } = declarations[0]!;
  const name = `${className(object)}.${String(key)}`;
  let listening: Declaration[] = [];
  let order: number | undefined;
  let async: boolean | undefined;
  for (const declaration of declarations) {
    order = declaration.order ?? order;
    async ??= declaration.async;
    const { filter } = declaration;
    if (filter === undefined) continue;
    listening = listening.filter(
      (earlier) => earlier.filter!.key !== filter.key || inOneClass(earlier, declaration, object),
    );
    listening.push(declaration);
  }
  if (listening.length === 0) {
    if (order !== undefined || async) {
      throw new TypeError(
        `@Order and @Async do nothing on ${name}, which is no listener of a context. Add @EventListener(…), or remove them.`,
      );
    }
    return [];
  }
  const filters = listening.map(({ filter }) => filter!);
  const phases = new Set(filters.map(({ holder }) => holder?.phase));
  return [...phases].map((phase) => ({
    object,
    name,
    filters: filters.filter(({ holder }) => holder?.phase === phase),
    order,
    async,
    key: declarations[0]!.name,
    read,
  }));
}

/** Infers whether two declarations for one method are in the same class, as a standard decorator sees no class. */
export function inOneClass(earlier: Declaration, later: Declaration, object: object): boolean {
  const { name, target } = earlier;
  if (name === undefined || target === later.target) return true;
  if (typeof target !== 'function') return false;
  // The methods differ: one overrides the other, or a decorator between the two has wrapped it.
  for (let owner: object | null = object; owner !== null; owner = Object.getPrototypeOf(owner)) {
    if (Object.getOwnPropertyDescriptor(owner, name)?.value === target) return false;
  }
  // The method was wrapped. A class makes all its decorators before it applies any.
  return later.madeAt < earlier.appliedAt;
}
