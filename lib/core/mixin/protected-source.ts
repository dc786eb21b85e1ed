import { refuse } from '../../base/check.js';
import { describe } from '../../base/describe.js';
import { Registry } from '../storage/registry.js';
import { defineMethod, hasFieldOver, mixIn, type AnyClass } from './mixin.js';
import { listenableMethods, refuseClash, registrySlot, type SourceArguments } from './source-mixin.js';

/** The key under which a prototype lists the names of its protected mixins. */
const NAMES = /* @__PURE__ */ Symbol('names');

interface ProtectedSource {
  readonly [NAMES]?: readonly string[];
  listenerList?(name?: string): object;
}

/** A registry that caches its `ListenerList` view. */
class ShownRegistry extends Registry {
  #list: object | undefined;

  list(create: (registry: Registry) => object): object {
    return (this.#list ??= create(this));
  }
}

/**
 * The class that `ProtectedListenerSupport` gives: only the class itself may fire, through `listenerList`.
 *
 * @param listOver makes the `ListenerList` for a registry.
 */
export function protectedSource(
  { name, Base, settings }: SourceArguments,
  listOver: (registry: Registry) => object,
): AnyClass {
  const base: ProtectedSource = Base?.prototype ?? {};
  const baseNames = base[NAMES];
  if (baseNames === undefined && 'listenerList' in base) refuseMember(Base, 'would replace');
  const slot = registrySlot(settings, ShownRegistry);
  const registryOf = slot.get;
  const Mixed = mixIn(Base, {
    name: `${name}ListenerSupport`,
    slot: {
      set: slot.set,
      setAfterBase(source: ProtectedSource) {
        // A base's `listenerList` field is not on the prototype, so the clash can be found only on an instance.
        if (hasFieldOver(source, 'listenerList')) refuseMember(Base, 'is hidden by');
        slot.setAfterBase(source);
      },
    },
    methods: listenableMethods(name, registryOf),
    onClash: (method, isField) => refuseClash('ProtectedListenerSupport', Base, method, isField),
  });

  defineMethod(Mixed, NAMES, [...(baseNames ?? []), name]);
  defineMethod(Mixed, 'listenerList', function listenerList(this: ProtectedSource, wanted: string = ''): object {
    if (wanted === name) return registryOf(this).list(listOver);
    return baseNames ? base.listenerList!.call(this, wanted) : refuseName(this[NAMES] ?? [name], wanted);
  });
  return Mixed;
}

function refuseMember(Base: unknown, clash: string): never {
  throw new TypeError(`ProtectedListenerSupport ${clash} ${describe(Base)}'s listenerList. Rename that member.`);
}

function refuseName(names: readonly string[], wanted: unknown): never {
  const calls = names.map((name) => `listenerList(${name && `'${name}'`})`);
  refuse(`the name of a ProtectedListenerSupport of this class, as in ${calls.join(' or ')}`, wanted || undefined);
}
