// A lazy query runs when its `then` is called. One that a listener was given, and returns, must not.
import { runInNewContext } from 'node:vm';
import { ListenerList } from 'listener-support';
import { ApplicationContext, DeadEvent, EventListener, PayloadApplicationEvent } from 'listener-support/application';
import { PropertyChangeSupport, VetoableChangeSupport } from 'listener-support/beans';
import { addTransactionalListener, TransactionTemplate } from 'listener-support/transaction';
import { rejectionOf, throwing, tick } from '../../support/outcomes.js';

class Query {
  conditions = 0;
  runs = 0;
  where() {
    this.conditions++;
    return this;
  }
  then(resolve) {
    this.runs++;
    resolve();
  }
}

const WAYS = {};
for (const [kind, listOptions, options] of [
  ['plain'],
  ['once', {}, { once: true }],
  ['queued', { queueNested: true }],
]) {
  const listOf = (listener) => {
    const list = new ListenerList(listOptions);
    list.add(listener, options);
    return list;
  };
  WAYS[`fire, ${kind}`] = (query, hear) => listOf(hear).fire('m', query);
  WAYS[`a second argument, ${kind}`] = (query, hear) => listOf((_, second) => hear(second)).fire('m', 1, query);
  WAYS[`fireAsync, ${kind}`] = (query, hear) => listOf((_, second) => hear(second)).fireAsync('m', 1, query);
  WAYS[`forEach, ${kind}`] = (query, hear) => listOf(hear).forEach((listener) => listener.m(query), query);
}
for (const [kind, publish] of Object.entries({
  publishEvent: (context, query) => context.publishEvent(query),
  awaited: (context, query) => context.publishEventAsync(query),
  concurrent: (context, query) => context.publishEventAsync(query, { concurrent: true }),
})) {
  const way = (name, subscribe) => {
    WAYS[`${kind}, ${name}`] = async (query, hear) => {
      const context = new ApplicationContext();
      subscribe(context, hear);
      const hasPhase = context.getApplicationListeners().some(({ phase }) => phase);
      if (hasPhase) await new TransactionTemplate((work) => work('tx')).execute(() => publish(context, query));
      else await publish(context, query);
      await context.whenIdle();
    };
  };
  way('a listener', (context, hear) => context.addApplicationListener(Query, hear));
  way('an async one', (context, hear) => context.addApplicationListener(Query, hear, { async: true }));
  way('a transactional one', (context, hear) => addTransactionalListener(context, Query, hear));
  way('the wrapper', (context, hear) =>
    context.addApplicationListener(PayloadApplicationEvent, (e) => hear(e.payload)),
  );
  way('a dead event', (context, hear) => context.addApplicationListener(DeadEvent, (dead) => hear(dead.event)));
  way('a method', (context, hear) => {
    class Filter {
      @EventListener(Query)
      restrict(query) {
        return hear(query);
      }
    }
    context.register(new Filter());
  });
  way('an interceptor', (context, hear) => {
    context.addInterceptor((_, proceed) => proceed());
    context.addApplicationListener(Query, hear);
  });
  // Under publishEvent, such an interceptor is refused.
  if (kind === 'publishEvent') continue;
  way('an interceptor that awaits', (context, hear) => {
    context.addInterceptor(async (_, proceed) => await proceed());
    context.addApplicationListener(Query, hear);
  });
}
WAYS['a bound property'] = (query, hear) => {
  const support = new PropertyChangeSupport({});
  support.addPropertyChangeListener((event) => hear(event.newValue));
  support.firePropertyChange('query', null, query);
};

async function outcomeOf(way, hear, query = new Query()) {
  await way(query, hear);
  await tick();
  return [query.conditions, query.runs];
}

it.each(Object.entries(WAYS))('%s runs the query that a listener made, and not the one that it got', async (_, way) => {
  expect(await outcomeOf(way, (query) => query.where())).toEqual([1, 0]);
  const own = new Query();
  await outcomeOf(way, () => own);
  expect(own.runs).toBe(1);
});

it.each([
  [
    'a vetoable listener',
    (query, hear) => {
      const support = new VetoableChangeSupport({});
      support.addVetoableChangeListener((event) => hear(event.newValue));
      support.fireVetoableChange('query', null, query);
    },
  ],
  [
    'a condition',
    (query, condition) => {
      const context = new ApplicationContext();
      context.addApplicationListener(Query, () => {}, { condition });
      context.publishEvent(query);
    },
  ],
  [
    'an exception handler',
    (query, hear) => {
      const list = new ListenerList({ exceptionHandler: (_, { event }) => hear(event) });
      list.add(throwing('boom'));
      return list.fireAsync('m', query);
    },
  ],
])('%s does not run the query that it got', async (_, way) => {
  expect(await outcomeOf(way, (query) => query.where())).toEqual([1, 0]);
});

it.each([
  ['this realm', () => Promise.reject('failed')],
  ['another realm', () => runInNewContext('Promise.reject("failed")')],
])('a real Promise of %s is awaited, though the fire was given it', async (_, rejected) => {
  const list = new ListenerList();
  list.add((promise) => promise);
  expect((await rejectionOf(list.fireAsync('m', rejected()))).errors).toEqual(['failed']);
});
