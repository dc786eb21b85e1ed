// An exception handler that returns a promise, which is treated as a listener's would be in that place.
import { ListenerList } from 'listener-support';
import { ApplicationContext, ContextClosedEvent } from 'listener-support/application';
import { EventType, TypedEvent } from 'listener-support/dispatch';
import { rejectionOf, throwing, tick, tracer } from '../../support/outcomes.js';
import { runScript } from '../../support/run-script.js';

let heard, say;
beforeEach(() => void ({ heard, say } = tracer()));
const exceptionHandler = (error) => tick().then(say('handled')).then(throwing(error));

describe.each([
  ['throws', throwing('boom')],
  ['rejects', () => Promise.reject('boom')],
])('for a listener that %s', (_, listener) => {
  it.each(
    Object.entries({
      fireAsync(listeners) {
        const list = new ListenerList({ exceptionHandler });
        for (const each of listeners) list.add(each);
        return list.fireAsync('m');
      },
      triggerAsync(listeners) {
        const type = EventType.builder('type').exceptionHandler(exceptionHandler).build();
        for (const each of listeners) type.addCallback(each);
        return type.triggerAsync(new TypedEvent(type));
      },
      publishEventAsync(listeners) {
        const context = new ApplicationContext({ exceptionHandler });
        for (const each of listeners) context.addApplicationListener(Number, each);
        return context.publishEventAsync(1);
      },
    }),
  )('%s awaits it before the next listener, and collects its rejection', async (_, fire) => {
    expect((await rejectionOf(fire([listener, say('next')]))).errors).toEqual(['boom']);
    expect(heard).toEqual(['handled', 'next']);
  });

  it.each([false, true])('whenIdle waits for it, and its rejection is printed (async: %s)', async (async) => {
    const print = jest.spyOn(console, 'error').mockImplementation();
    const context = new ApplicationContext({ exceptionHandler, async });
    context.addApplicationListener(Number, listener);
    context.publishEvent(1);
    await context.whenIdle();
    expect([heard, print.mock.calls]).toEqual([['handled'], [[expect.stringMatching(/^boom\n.*on Number/)]]]);
  });

  it('close rejects with its rejection', async () => {
    const context = new ApplicationContext({ exceptionHandler });
    context.addApplicationListener(ContextClosedEvent, listener);
    expect((await rejectionOf(context.close())).errors).toEqual(['boom']);
  });
});

it('is awaited for a failing condition', async () => {
  const context = new ApplicationContext({ exceptionHandler });
  context.addApplicationListener(Number, say('never'), { condition: throwing('condition') });
  expect((await rejectionOf(context.publishEventAsync(1))).errors).toEqual(['condition']);
});

it("is awaited for a failing hook, beside the once listener's own promise", async () => {
  const list = new ListenerList({ exceptionHandler, onLastListener: throwing('hook') });
  list.add(() => Promise.reject('listener'), { once: true });
  expect((await rejectionOf(list.fireAsync('m'))).errors).toEqual(['hook', 'listener']);
});

it('under a plain fire, its rejection is unhandled, once', () => {
  const output = runScript(`
    process.on('unhandledRejection', (error) => console.log('unhandled', error));
    const list = new (require('listener-support').ListenerList)({ exceptionHandler: async (error) => { throw error; } });
    list.add(() => { throw 'thrown'; });
    list.add(async () => { throw 'rejected'; });
    list.fire('m');`);
  expect(output).toEqual(['unhandled thrown', 'unhandled rejected']);
});

it('the rejection of a condition that is refused for being async is printed', async () => {
  const print = jest.spyOn(console, 'error').mockImplementation();
  const context = new ApplicationContext();
  context.addApplicationListener(Number, say('never'), { condition: () => Promise.reject('late') });
  expect(() => context.publishEvent(1)).toThrow('synchronously');
  await tick();
  expect(print.mock.calls).toEqual([[expect.stringMatching(/^late\n.*on Number/)]]);
});
