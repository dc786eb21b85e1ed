// Capture and bubble: a new event through a line of nodes, with a filter and a handler on each.
const distinct = require('../distinct.cjs');
const load = require('../ours.cjs');

const dom = (window) => ({
  node(parent) {
    const node = window.document.createElement('div');
    parent?.appendChild(node);
    return node;
  },
  listen(node, type, filter, handler) {
    node.addEventListener(type, filter, true);
    node.addEventListener(type, handler);
  },
  type: (name) => name,
  fire: (node, type) => node.dispatchEvent(new window.Event(type, { bubbles: true })),
});

const subjects = {
  ours() {
    const { DispatchSupport, EventType, TypedEvent } = load('/dispatch');
    class Node extends DispatchSupport() {
      getEventParent() {
        return this.parent;
      }
    }
    return {
      node: (parent) => Object.assign(new Node(), { parent }),
      listen(node, type, filter, handler) {
        node.addEventFilter(type, filter);
        node.addEventHandler(type, handler);
      },
      type: (name) => new EventType(name),
      fire: (node, type) => node.fireEvent(new TypedEvent(type)),
    };
  },
  'happy-dom': async () => dom(new (await import('happy-dom')).Window()),
  jsdom: () => dom(new (require('jsdom').JSDOM)().window),
};

exports.subjects = subjects;

exports.prepare = async (subject, _, sink) => {
  const api = await subjects[subject]();
  const line = (depth, name) => {
    const type = api.type(name);
    let leaf;
    for (let i = 0; i < depth; i++) api.listen((leaf = api.node(leaf)), type, distinct(sink, 1), distinct(sink, 1));
    return (n) => {
      for (let i = 0; i < n; i++) api.fire(leaf, type);
    };
  };
  for (let i = 0; i < 12; i++) line(1 + (i % 5), `other${i}`)(300);
  return { calls: 20, run: line(10, 'x') };
};
