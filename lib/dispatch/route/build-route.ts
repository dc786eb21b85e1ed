import { className } from '../../base/index.js';
import { checkTarget } from '../delivery/check-role.js';
import type { DispatchTarget, EventDispatchChain, EventDispatcher } from '../event-model.js';
import { nodeStateOf, type NodeState } from './node-state.js';

interface Node extends DispatchTarget {
  getEventParent(): DispatchTarget | null | undefined;
  getEventDispatcher(): EventDispatcher;
}

/**
 * The default `buildEventDispatchChain`. It climbs the ancestors in a loop, so that depth costs no stack. An ancestor
 * that overrides `buildEventDispatchChain` builds the rest of the chain itself.
 */
export function buildRoute(this: Node, tail: EventDispatchChain): EventDispatchChain {
  const visited: NodeState[] = [];
  try {
    return climb(this, tail, visited);
  } finally {
    for (let i = 0; i < visited.length; i++) visited[i]!.routing = false;
  }
}

function climb(node: Node, tail: EventDispatchChain, visited: NodeState[]): EventDispatchChain {
  for (;;) {
    const state = nodeStateOf(node);
    if (state.routing) {
      throw new Error(`The parents form a cycle: a ${className(node)} is its own ancestor. Check getEventParent().`);
    }
    visited.push(state);
    state.routing = true;
    tail = tail.prepend(node.getEventDispatcher());

    const parent = node.getEventParent();
    if (parent == null) return tail;
    if (parent.buildEventDispatchChain !== buildRoute) {
      checkTarget(parent, 'the result of getEventParent()');
      return parent.buildEventDispatchChain(tail);
    }
    node = parent as Node;
  }
}
