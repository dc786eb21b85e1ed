// Runs the stack out inside fires, in a process of its own: `node overflow.cjs MODEL`. Prints what went wrong, or "ok".
const assert = require('node:assert/strict');
const { EventCycleError, ListenerList } = require('listener-support');
const { ApplicationContext } = require('listener-support/application');
const { PropertyChangeSupport, VetoableChangeSupport } = require('listener-support/beans');
const { DispatchSupport, EventType, TypedEvent } = require('listener-support/dispatch');

const via = (n, f) => (n === 0 ? f() : via(n - 1, f));
let handled = 0;
const exceptionHandler = (error) => {
  handled++;
  throw error;
};

// Each has `add`, `fire`, and optionally `check`, which asserts that its own counters and flags are right.
const models = {
  list(options) {
    const list = new ListenerList({ exceptionHandler, ...options });
    return { add: (listener) => list.add(listener), fire: () => list.fire('m') };
  },
  guarded: () => models.list({ skipRemoved: true }),
  property() {
    const support = new PropertyChangeSupport({}, { exceptionHandler });
    return { add: (l) => support.addPropertyChangeListener(l), fire: () => support.firePropertyChange('x', 1, 2) };
  },
  veto() {
    const support = new VetoableChangeSupport({});
    return {
      add: (listener) => support.addVetoableChangeListener(() => void listener()?.catch(() => {})),
      fire: () => support.fireVetoableChange('x', 1, 2),
    };
  },
  trigger() {
    const type = EventType.builder('type').exceptionHandler(exceptionHandler).build();
    const event = new TypedEvent(type);
    return {
      add: (listener) => type.addCallback(listener),
      fire: () => type.trigger(event),
      check: () => assert.equal(type.trigger(event), event),
    };
  },
  route() {
    const type = EventType.builder('type').exceptionHandler(exceptionHandler).build();
    const [root, leaf] = [new (DispatchSupport())(), new (DispatchSupport())()];
    leaf.getEventParent = () => root;
    const event = new TypedEvent('origin', leaf, type);
    return {
      add: (listener) => root.addEventHandler(type, listener),
      fire: () => leaf.fireEvent(event),
      check: () => assert.ok(leaf.fireEvent(event) === event && event.source === 'origin'),
    };
  },
  context() {
    const parent = new ApplicationContext({ exceptionHandler, maxPending: 3000 });
    const child = new ApplicationContext({ parent });
    parent.addApplicationListener(Number, () => {}, { async: true, order: Infinity });
    return {
      add: (listener) => parent.addApplicationListener(Number, listener),
      fire: () => child.publishEvent(1),
      async check() {
        await Promise.all([child.whenIdle(), parent.whenIdle()]);
        for (let i = 0; i < 3000; i++) child.publishEvent(1);
        assert.throws(() => child.publishEvent(1), /maxPending/);
      },
    };
  },
  'plain route'() {
    const context = new ApplicationContext({ exceptionHandler, maxPending: 3000 });
    context.addApplicationListener(Number, async () => {}, { order: 1 });
    context.addApplicationListener(Number, () => {}, { async: true, order: 2 });
    return {
      add: (listener) => context.addApplicationListener(Number, listener),
      fire: () => context.publishEvent(1),
      async check() {
        await context.whenIdle();
        for (let i = 0; i < 3000; i++) context.publishEvent(1);
        assert.throws(() => context.publishEvent(1), /maxPending/);
      },
    };
  },
};

const styles = {
  plain: (action) => () => void action(),
  async: (action) => async () => void action(),
  catching: (action) => () => {
    try {
      action();
    } catch {
      // The cascade must end all the same.
    }
  },
};

function cascade(depth) {
  const list = new ListenerList();
  list.add(() => depth > 1 && cascade(depth - 1));
  list.fire('m');
}

async function assertSound(model, subscriptions) {
  for (const subscription of subscriptions) subscription.dispose();
  cascade(256);
  assert.throws(() => cascade(257), EventCycleError);
  await model.check?.();
}

async function cycle(make, style, frames) {
  const model = make();
  let calls = 0;
  const subscriptions = [1, 2].map(() => model.add(style(() => (calls++, via(frames, model.fire)))));
  handled = 0;
  assert.throws(model.fire, EventCycleError);
  await assertSound(model, subscriptions);
  assert.ok(calls <= 256 && handled === 0, `${frames} frames: ${calls} calls, ${handled} handled`);
}

/** Fires once from each of the deepest frames, so that the stack gives out at every point of a fire in turn. */
async function atEveryPoint(make) {
  const model = make();
  const subscription = model.add(() => {});
  let attempts = 0;
  (function descend() {
    try {
      descend();
    } catch {
      // The bottom.
    }
    if (attempts++ < 1500) styles.catching(model.fire)();
  })();
  await assertSound(model, [subscription]);
}

async function main(make) {
  // Cold, when compiling a function needs stack too, and again when warm.
  await atEveryPoint(make);
  for (let frames = 30; frames <= 150; frames++) await cycle(make, Object.values(styles)[frames % 3], frames);
  await cycle(make, styles.plain, 2000);
  await atEveryPoint(make);
  console.log('ok');
}

void main(models[process.argv[2]]);
