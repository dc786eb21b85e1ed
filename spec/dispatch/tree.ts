import { DispatchSupport, EventType } from 'listener-support/dispatch';

/** A node with a name and a parent. */
export class Node extends DispatchSupport() {
  constructor(name, parent = undefined) {
    super();
    Object.assign(this, { name, parent });
  }

  getEventParent() {
    return this.parent;
  }
}

/** Three nodes in a line, each with a filter and a handler that trace their source, and a type that allows everything. */
export function tree() {
  const type = EventType.builder('test').cancellable().canStopPropagation().build();
  const root = new Node('root');
  const middle = new Node('middle', root);
  const leaf = new Node('leaf', middle);
  const heard = [];
  for (const node of [root, middle, leaf]) {
    node.addEventFilter(type, (event) => heard.push(`v ${event.getSource().name}`));
    node.addEventHandler(type, { handle: (event) => heard.push(`^ ${event.getSource().name}`) });
  }
  return { type, root, middle, leaf, heard, say: (text) => () => void heard.push(text) };
}

/** The trace of a fire at the leaf that nothing stops. */
export const WHOLE_ROUTE = ['v root', 'v middle', 'v leaf', '^ leaf', '^ middle', '^ root'];
