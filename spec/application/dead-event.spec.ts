import { ApplicationContext, ApplicationEvent, DeadEvent, EventListener } from 'listener-support/application';
import { addTransactionalListener } from 'listener-support/transaction';
import { thrownBy, throwing, tick } from '../support/outcomes.js';

class Placed extends ApplicationEvent {}

describe.each([false, true])('queueNested: %s', (queueNested) => {
  let parent, context, dead;
  beforeEach(() => {
    parent = new ApplicationContext({ queueNested });
    context = new ApplicationContext({ parent, queueNested });
    dead = [];
    parent.addApplicationListener(DeadEvent, (event) => void dead.push(event.getEvent()));
  });

  it('carries what was published, once, from the context that published it', () => {
    const seen = jest.fn();
    context.addApplicationListener(DeadEvent, seen);
    const [event, parsed] = [new Placed(1), JSON.parse('{"id":1}')];
    context.publishEvent(event);
    context.publishEvent(parsed);
    expect(dead).toEqual([event, parsed]);
    expect(dead[1]).toBe(parsed);
    expect(seen.mock.calls[0][0].source).toBe(context);
  });

  it('is published for a nested and for a returned event', () => {
    const returned = new Placed(1);
    class Service {
      @EventListener(Number) hear() {
        context.publishEvent('nested');
        return returned;
      }
    }
    parent.register(new Service());
    context.publishEvent(1);
    expect(dead).toEqual(queueNested ? [returned, 'nested'] : ['nested', returned]);
  });

  it('is not published if a selector matched anywhere, whatever its condition or phase', () => {
    context.addApplicationListener(Number, () => {}, { condition: () => false });
    addTransactionalListener(parent, String, () => {}, { phase: 'AFTER_ROLLBACK', fallbackExecution: true });
    context.addApplicationListener(Boolean, () => {}, { once: true });
    parent.addApplicationListener(Symbol, () => context.publishEvent(2));
    for (const event of [1, 'text', true, Symbol()]) context.publishEvent(event);
    expect(dead).toEqual([]);
  });

  it('is published if the only match is in a closed ancestor', async () => {
    const child = new ApplicationContext({ parent: context });
    context.addApplicationListener(Number, () => {});
    await context.close();
    child.publishEvent(1);
    expect(dead).toEqual([1]);
  });

  it('is never published for the lifecycle, or for itself', async () => {
    context.start();
    await context.close();
    const alone = new ApplicationContext();
    alone.publishEvent(new DeadEvent(alone, 1));
    expect(dead).toEqual([]);
  });

  it('is awaited by an awaited publish, and fails to the publisher', async () => {
    context.addApplicationListener(DeadEvent, () => tick().then(() => dead.push('awaited')), { once: true });
    await context.publishEventAsync(1);
    expect(dead).toEqual(['awaited', 1]);
    context.addApplicationListener(DeadEvent, throwing('unheard'));
    expect(thrownBy(() => context.publishEvent(2)).errors).toEqual(['unheard']);
  });
});

it('is not made unless somebody listens for it', () => {
  const now = jest.spyOn(Date, 'now');
  new ApplicationContext().publishEvent(1);
  // Each ApplicationEvent takes the time once.
  expect(now).toHaveBeenCalledTimes(1);
});
