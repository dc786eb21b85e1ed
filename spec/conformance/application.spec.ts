import { FAIL_FAST } from 'listener-support';
import * as application from 'listener-support/application';
import { callbacksOf, Failure, replay } from './replay.js';

const { ApplicationContext, ApplicationEvent, EventListener, Order, PayloadApplicationEvent } = application;

class EventA extends ApplicationEvent {}
class EventB extends EventA {}
class EventC extends EventB {}
class EventD extends EventA {}
class PayloadP {}
class PayloadQ extends PayloadP {}
class PayloadR {}
const classes = { ...application, EventA, EventB, EventC, EventD, PayloadP, PayloadQ, PayloadR };

const OPERATORS = { '<': (a, b) => a < b, '>': (a, b) => a > b, '==': (a, b) => a === b, '!=': (a, b) => a !== b };

const create = ([name, value]) => Object.assign(new classes[name]('source'), { value });
const asEvent = (value) => (value instanceof ApplicationEvent ? value : new PayloadApplicationEvent('source', value));

replay('application', (scenario, { trace, act }) => {
  const contexts = {};
  for (const id of scenario.parent ? ['parent', 'main'] : ['main']) {
    const handle = (error) => trace.push(`handled ${id} ${error.message}`);
    const exceptionHandler = scenario.errorHandler.includes(id) ? handle : FAIL_FAST;
    contexts[id] = Object.assign(new ApplicationContext({ parent: contexts.parent, exceptionHandler }), { id });
  }

  // As in the recorder: a listener with an order is a decorated method, and one without is a plain listener.
  const callbacks = callbacksOf(scenario, ({ id, context, on, order, condition }) => {
    const receive = (argument) => {
      const event = argument instanceof PayloadApplicationEvent ? argument.getPayload() : argument;
      trace.push(`${id} ${event.constructor.name} ${event.value ?? event.getApplicationContext().id}`);
      const result = act(id, event);
      return result?.returned;
    };
    const owner = contexts[context];
    if (order === null) {
      const listener = {
        owner,
        onApplicationEvent: receive,
        add: () => owner.addApplicationListener(classes[on], listener),
      };
      return listener;
    }
    const options = { condition: condition && (({ value }) => OPERATORS[condition[0]](value, condition[1])) };
    return new (class {
      owner = owner;
      add = () => owner.register(this);

      @EventListener(classes[on], options)
      @Order(order)
      hear(event) {
        return receive(event);
      }
    })();
  });

  const firing =
    (action) =>
    ([context, ...args]) => {
      action(contexts[context], args);
      trace.push('fired');
    };
  return {
    ops: {
      add: ([id]) => callbacks[id].add(),
      remove: ([id]) => callbacks[id].owner.removeApplicationListener(callbacks[id]),
      fire: firing((context, description) => context.publishEvent(create(description))),
      start: firing((context) => context.start()),
      stop: firing((context) => context.stop()),
      return: (description) => ({ returned: asEvent(create(description)) }),
      returnList: (descriptions) => ({ returned: descriptions.map(create).map(asEvent) }),
      async close([context]) {
        await contexts[context].close().catch((error) => expect(error).toBeInstanceOf(Failure));
        trace.push('closed');
      },
    },
  };
});
