// Finding things in Nest's container.
import type { FactoryProvider } from '@nestjs/common';
import { decoratedMethodsOf } from '../application/extension.js';
import { describe, isReference } from '../base/index.js';
import { keepOpenFor } from '../transaction/extension.js';
import { resolve, type NestModule, type Wrapper } from './scopes.js';

/** reflect-metadata, which Nest has loaded. */
export const metadata = Reflect as unknown as {
  getMetadata(key: unknown, target: unknown): unknown;
  getOwnMetadataKeys(target: object): unknown[];
  defineMetadata(key: unknown, value: unknown, target: object): void;
};

/** Every provider and controller, except aliases. */
function wrappersOf(modules: NestModule[]): Wrapper[] {
  return modules
    .flatMap(({ providers, controllers }) => [...providers.values(), ...controllers.values()] as Wrapper[])
    .filter(({ isAlias }) => !isAlias);
}

/** Only a singleton's `instance` is real. For other scopes, it is a placeholder whose constructor has never run. */
function isSingleton(wrapper: Wrapper): boolean {
  return wrapper.isDependencyTreeStatic() && !wrapper.isTransient;
}

/** Waits for the singletons that Nest is still making, as it is when two lazy loads overlap. */
export async function whenBuilt(modules: NestModule[]): Promise<void> {
  for (const { settlementSignal } of wrappersOf(modules).filter(isSingleton)) await settlementSignal?.asPromise();
}

/** The instance of every singleton that is an object, each once. */
export function singletonsOf(modules: NestModule[]): object[] {
  const instances = wrappersOf(modules)
    .filter(isSingleton)
    .map(({ instance }): unknown => instance);
  return [...new Set(instances.filter(isReference))].filter(canBeAsked);
}

/** Outside a request, a proxy provider of nestjs-cls may throw at any access, even to its prototype. */
function canBeAsked(instance: object): boolean {
  try {
    Object.getPrototypeOf(instance);
    return true;
  } catch {
    return false;
  }
}

function isDecorated(object: object): boolean {
  return decoratedMethodsOf(object).names.length > 0;
}

/** The name of a listener class that nestjs-cls provides as a proxy, which has no instance outside a request. */
export function findProxyListener(modules: NestModule[]): string | undefined {
  const proxy = wrappersOf(modules)
    .flatMap(({ token, inject }) => (inject && typeof token === 'function' ? token : []))
    .find((type) => metadata.getMetadata('__cls_proxy__', type) && isDecorated(type.prototype));
  return proxy && describe(proxy);
}

/** The name of a module that lists the class as a provider under its own token, and so constructs an instance. */
export function findModuleThatMakes(modules: NestModule[], type: object): string | undefined {
  const wrapper = wrappersOf(modules).find(({ token, metatype }) => token === type && metatype === type);
  return wrapper && describe(wrapper.host!.metatype);
}

/**
 * Removes the `owner` module's placeholder for a token from the container, because no test has overridden it. Nest may
 * already have chosen the placeholder for a dependent, in place of another module's export of the token. So this
 * returns that export, if there is one.
 */
export async function withdraw(
  modules: NestModule[],
  token: FactoryProvider['provide'],
  owner: unknown,
): Promise<unknown> {
  for (const { metatype, providers, exports } of modules) {
    if (metatype === owner && providers.delete(token)) exports.delete(token);
  }
  // Nest stops searching at an imported module whose provider it has yet to make, unless that module is global.
  const other = wrappersOf(modules).find(
    (each) => each.token === token && each.host!.exports.has(token) && (each.host!.isGlobal || !each.metatype),
  );
  await other?.settlementSignal?.asPromise();
  return other?.instance;
}

/** An object to register for each provider and controller that has a decorated method. */
export async function findListeners(modules: NestModule[]): Promise<object[]> {
  const listeners = singletonsOf(modules).filter(isDecorated);
  for (const wrapper of wrappersOf(modules).filter((each) => !isSingleton(each))) {
    // For a factory provider, only the token can tell the class.
    const type: unknown = wrapper.inject ? wrapper.token : wrapper.metatype;
    if (typeof type !== 'function' || !type.prototype || !isDecorated(type.prototype)) continue;
    listeners.push(wrapper.isDependencyTreeStatic() ? await oneInstanceOf(wrapper) : standIn(type.prototype, wrapper));
  }
  return listeners;
}

/** One instance of a transient provider. Prefers an instance that Nest has injected, as Nest calls its hooks. */
async function oneInstanceOf(wrapper: Wrapper): Promise<object> {
  const made = wrapper.getStaticTransientInstances().find((each) => each?.isResolved && each.isConstructorCalled);
  return (made?.instance as object | undefined) ?? resolve(wrapper, undefined);
}

/** A stand-in for a request-scoped provider. Each listener method resolves a real instance, and calls that instance. */
function standIn(prototype: object, wrapper: Wrapper): object {
  const object: object = Object.create(prototype);
  for (const name of decoratedMethodsOf(prototype).names) {
    const value = async (...args: unknown[]): Promise<unknown> => {
      // The call begins within the publisher's transaction, as a singleton's does. A mock may lack the method.
      const begin = (instance: object): unknown[] => [Reflect.get(instance, name)?.apply(instance, args)];
      return (await keepOpenFor(resolve(wrapper, args[0]).then(begin)))[0];
    };
    Object.defineProperty(object, name, { value });
  }
  return object;
}

/** The name of a class or factory that requires the token's provider, but gets `undefined`. */
export function findDependent(modules: NestModule[], token: unknown): string | undefined {
  const dependent = wrappersOf(modules).find((wrapper) =>
    requiredBy(wrapper).some((dependency) => dependency?.token === token && !dependency!.instance),
  );
  return dependent && describe(dependent.token);
}

/** The non-optional dependencies that a provider injects into its constructor, its factory or its properties. */
function requiredBy(wrapper: Wrapper): (Wrapper | undefined)[] {
  const { inject, metatype } = wrapper;
  const isOptional = (kind: string, key: unknown): boolean =>
    Boolean((metadata.getMetadata(`optional:${kind}`, metatype) as unknown[] | undefined)?.includes(key));
  const parameters = (wrapper.getCtorMetadata() ?? []).filter(
    (_, i) => !(inject ? Object(inject[i]).optional : isOptional('paramtypes', i)),
  );
  const properties = (wrapper.getPropertiesMetadata() ?? []).filter(
    ({ key }) => !isOptional('properties_metadata', key),
  );
  return [...parameters, ...properties.map((property) => property.wrapper)];
}
