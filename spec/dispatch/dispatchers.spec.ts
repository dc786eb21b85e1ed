import { fireEvent, TypedEvent } from 'listener-support/dispatch';
import { thrownBy, throwing } from '../support/outcomes.js';
import { Node, tree, WHOLE_ROUTE } from './tree.js';

let type, root, middle, leaf, heard, say;
beforeEach(() => void ({ type, root, middle, leaf, heard, say } = tree()));
const fire = () => leaf.fireEvent(new TypedEvent(type));

/** Replaces the middle node's dispatcher with a function that also gets the original. */
function intercept(dispatch) {
  const original = middle.getEventDispatcher();
  const dispatcher = { dispatchEvent: (event, tail) => dispatch(event, tail, original) };
  middle.setEventDispatcher(dispatcher);
  expect(middle.getEventDispatcher()).toBe(dispatcher);
}

const station = (name) => ({
  dispatchEvent(event, tail) {
    heard.push(`v ${name}`);
    const result = tail.dispatchEvent(event);
    heard.push(`^ ${name}`);
    return result;
  },
});

describe('a dispatcher', () => {
  it('may wrap the default one, and errors from both sides of it arrive together', () => {
    intercept((event, tail, original) =>
      station('wrapper').dispatchEvent(event, { dispatchEvent: (e) => original.dispatchEvent(e, tail) }),
    );
    root.addEventFilter(type, throwing('above'));
    leaf.addEventFilter(type, throwing('below'));
    expect(thrownBy(fire).errors).toEqual(['above', 'below']);
    expect(heard).toEqual(['v root', 'v wrapper', ...WHOLE_ROUTE.slice(1, 5), '^ wrapper', '^ root']);
  });

  it('may give the default one a tail of its own', () => {
    intercept((event, tail, original) =>
      original.dispatchEvent(event, { dispatchEvent: (e) => tail.dispatchEvent(e) }),
    );
    fire();
    expect(heard).toEqual(WHOLE_ROUTE);
  });

  it('consumes the event by returning null', () => {
    intercept(() => null);
    expect([fire().isConsumed(), heard]).toEqual([true, ['v root']]);
  });

  it('gets null from its tail when a listener consumes', () => {
    intercept((event, tail) => (heard.push(tail.dispatchEvent(event)), event));
    leaf.addEventHandler(type, (event) => event.consume());
    fire();
    expect(heard).toEqual(['v root', 'v leaf', '^ leaf', null]);
  });

  it('may stop propagation', () => {
    intercept((event, tail, original) => (event.stopPropagation(), original.dispatchEvent(event, tail)));
    expect([fire().isConsumed(), heard]).toEqual([false, ['v root']]);
  });

  it('may swap in another event, whose failures and consumption count', () => {
    const substitute = new TypedEvent('own source', leaf, type);
    intercept((_, tail, original) => original.dispatchEvent(substitute, tail));
    leaf.addEventHandler(type, throwing('leaf'), { once: true });
    root.addEventHandler(type, (event) => event === substitute && event.consume());
    expect([thrownBy(fire).errors, heard]).toEqual([['leaf'], WHOLE_ROUTE]);
    expect([fire().isConsumed(), substitute.isConsumed()]).toEqual([true, true]);
  });

  it('may keep its tail and dispatch later', () => {
    let resume;
    intercept((event, tail) => ((resume = () => tail.dispatchEvent(event)), null));
    leaf.addEventHandler(type, throwing('late'), { once: true });
    const event = fire();
    expect(thrownBy(resume).errors).toEqual(['late']);
    expect(resume()).toBe(event);
    expect(heard).toEqual(['v root', 'v leaf', '^ leaf', 'v leaf', '^ leaf']);
  });

  it.each([
    [throwing(new Error('broken')), /broken/],
    [() => undefined, /dispatchEvent to return a TypedEvent or null, but got undefined/],
  ])('that fails counts as a failed listener (%#)', (dispatch, message) => {
    intercept(dispatch);
    expect(thrownBy(fire).errors).toEqual([expect.objectContaining({ message: expect.stringMatching(message) })]);
    expect(heard).toEqual(['v root', '^ root']);
  });

  it('can be called outside any fire', () => {
    const event = new TypedEvent(type);
    expect(leaf.getEventDispatcher()).toBe(leaf.getEventDispatcher());
    expect(leaf.getEventDispatcher().dispatchEvent(event, { dispatchEvent: (e) => (say('tail')(), e) })).toBe(event);
    expect(heard).toEqual(['v leaf', 'tail', '^ leaf']);
  });
});

describe('when a dispatcher passes on a copy, the event that was fired', () => {
  const passCopy = (prepare = jest.fn()) =>
    intercept((event, tail) => {
      const copy = event.copyFor(event.source, event.target);
      prepare(copy);
      return tail.dispatchEvent(copy);
    });
  const outcomeOf = (event) => [event.isCancelled(), event.isConsumed(), !event.mustPropagate()];
  const verdicts = [
    ['cancel', [true, false, false]],
    ['consume', [false, true, false]],
    ['stopPropagation', [false, false, true]],
  ];

  it.each(verdicts)("has the outcome of a handler's %s", (method, outcome) => {
    passCopy();
    leaf.addEventHandler(type, (copy) => copy[method]());
    expect(outcomeOf(fire())).toEqual(outcome);
  });

  it.each(verdicts)("has the outcome of the dispatcher's own %s", (method, outcome) => {
    passCopy((copy) => copy[method]());
    expect(outcomeOf(fire())).toEqual(outcome);
  });

  it('keeps an earlier verdict, unless a handler of the copy withdraws it', () => {
    passCopy();
    root.addEventFilter(type, (event) => event.cancel());
    expect(fire().isCancelled()).toBe(true);
    leaf.addEventHandler(type, (copy) => copy.setCancelled(!copy.isCancelled()));
    expect(fire().isCancelled()).toBe(false);
  });

  it('takes nothing over from the last fire of a substitute that is used again, nor shares anything afterwards', () => {
    const substitute = new TypedEvent(type);
    intercept((_, tail) => tail.dispatchEvent(substitute));
    leaf.addEventHandler(type, (event) => [event.cancel(), event.consume()], { once: true });
    expect(outcomeOf(fire())).toEqual([true, true, false]);
    const second = fire();
    type.addCallback((event) => event.cancel());
    expect(type.trigger(substitute).isCancelled()).toBe(true);
    expect(outcomeOf(second)).toEqual([false, false, false]);
  });
});

describe('a target', () => {
  it('may be any object that builds a chain', () => {
    const target = {
      buildEventDispatchChain: (tail) =>
        root.buildEventDispatchChain(tail.append(station('b')).prepend(station('a')).append(station('c'))),
    };
    fireEvent(target, new TypedEvent(type));
    expect(heard).toEqual(['v root', 'v a', 'v b', 'v c', '^ c', '^ b', '^ a', '^ root']);
  });

  it('may be the parent of a node', () => {
    root.parent = { buildEventDispatchChain: (tail) => tail.prepend(station('scene')) };
    new Node('child', root).fireEvent(new TypedEvent(type));
    expect(heard).toEqual(['v scene', 'v root', '^ root', '^ scene']);
  });
});
