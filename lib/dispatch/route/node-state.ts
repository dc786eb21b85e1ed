import { stateSlot, Unobserved, type Holder } from '../../base/state-slot.js';
import {
  checkAddable,
  checkHears,
  checkRemovable,
  listSettings,
  Registration,
  RegistryMap,
} from '../../core/extension.js';
import type { ListenerOptions, Subscription } from '../../core/index.js';
import type { EventDispatcher } from '../event-model.js';
import type { TypeDefinition } from '../types/type-definition.js';

type Phase = 'filters' | 'handlers';

const SETTINGS = listSettings();

type OwnDispatcher = EventDispatcher & { readonly node: object };

/** What a node holds. Each table exists only while it has listeners. */
export class NodeState extends Unobserved {
  filters: RegistryMap<TypeDefinition> | undefined = undefined;
  handlers: RegistryMap<TypeDefinition> | undefined = undefined;
  /** The handler that `setEventHandler` has set for each type, as a list of one. */
  replaceable: Map<TypeDefinition, readonly [Registration]> | undefined = undefined;
  customDispatcher: EventDispatcher | undefined = undefined;
  /** Whether the node is on the route that is being built. */
  routing = false;
  /** #private, because the dispatcher refers back to the node, and a deep copy of all keys must not follow it. */
  #defaultDispatcher: OwnDispatcher | undefined;

  /** The dispatcher for `node`. A proxy of the node gets a new dispatcher, so that the proxy is the event's source. */
  defaultDispatcher(node: object, Dispatcher: new (node: object) => OwnDispatcher): EventDispatcher {
    if (this.#defaultDispatcher?.node !== node) this.#defaultDispatcher = new Dispatcher(node);
    return this.#defaultDispatcher;
  }

  add(phase: Phase, type: TypeDefinition, listener: unknown, options: ListenerOptions | undefined): Subscription {
    checkHears(listener, 'handle');
    const lists = this[phase] ?? this.createLists(phase);
    const subscription = lists.add(type, listener, options);
    if (subscription.active) this[phase] = lists;
    return subscription;
  }

  remove(phase: Phase, type: TypeDefinition, listener: unknown): boolean {
    checkRemovable(listener);
    return this[phase]?.remove(type, listener) ?? false;
  }

  replace(type: TypeDefinition, handler: unknown): void {
    if (handler === null) {
      this.replaceable?.delete(type);
      if (this.replaceable?.size === 0) this.replaceable = undefined;
    } else {
      checkAddable(handler);
      checkHears(handler, 'handle');
      (this.replaceable ??= new Map()).set(type, [new Registration(handler)]);
    }
  }

  private createLists(phase: Phase): RegistryMap<TypeDefinition> {
    return new RegistryMap(SETTINGS, () => (this[phase] = undefined));
  }
}

/** One slot for all classes of node, so that a route through any mix of them is built in a loop. */
export const NODE_SLOT = stateSlot(() => new NodeState(), Unobserved.is);

/** The state of a node. */
export function nodeStateOf(node: object): NodeState {
  const state = (node as Holder<NodeState>)[NODE_SLOT.key];
  return Unobserved.is(state) ? state : NODE_SLOT.get(node);
}
