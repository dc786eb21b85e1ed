// What becomes of a call whose interceptor does not simply return `proceed()`.
import { ApplicationContext } from 'listener-support/application';
import { gate, rejectionOf, thrownBy, throwing, tick, tracer } from '../support/outcomes.js';

let context, heard, say;
beforeEach(() => {
  ({ heard, say } = tracer());
  context = new ApplicationContext({ asyncExceptionHandler: (error) => heard.push(error) });
});

it.each([
  ['drops the promise', (_, proceed) => void proceed(), ['boom']],
  ['is async, and drops the promise', async (_, proceed) => void proceed(), ['boom']],
  ['stops waiting', (_, proceed) => Promise.race([proceed(), undefined]), ['boom']],
  ['gives up', (_, proceed) => Promise.race([proceed(), Promise.reject('late')]), ['late']],
  ['drops the promise and rejects', (_, proceed) => (proceed(), Promise.reject('own')), ['own', 'boom']],
  ['catches the error', (_, proceed) => proceed().catch(() => {}), []],
])('close waits for the listener of an interceptor that %s', async (_, interceptor, failures) => {
  const { open, opened } = gate();
  context.addInterceptor(interceptor);
  context.addApplicationListener(Number, () => opened.then(throwing('boom')));
  context.publishEvent(1);
  const closed = context.close().then(say('closed'));
  await tick();
  expect(heard).not.toContain('closed');
  open();
  await closed;
  expect(heard).toEqual([...failures, 'closed']);
});

it("a promise for a listener that returned none is the publisher's TypeError, where nobody awaits it", async () => {
  context.addInterceptor(async (_, proceed) => proceed());
  context.addApplicationListener(Number, throwing('boom'));
  context.addApplicationListener(String, throwing('later'), { async: true });
  const [error] = thrownBy(() => context.publishEvent(1)).errors;
  expect([error.name, error.cause]).toEqual(['TypeError', 'boom']);
  expect((await rejectionOf(context.publishEventAsync(1))).errors).toEqual(['boom']);
  context.publishEvent('async');
  await context.whenIdle();
  expect(heard).toEqual(['later']);
});

it('proceed is refused once its interceptor has ended', () => {
  let late;
  context.addInterceptor((_, proceed) => void (late = proceed));
  context.addApplicationListener(Number, say('heard'));
  context.publishEvent(1);
  expect(late).toThrow(/after it had ended/);
  expect(heard).toEqual([]);
});

it("the promise of proceed() has the members of the listener's own", async () => {
  const request = Object.assign(Promise.resolve(), {
    id: 7,
    cancel() {
      heard.push(this === request);
    },
  });
  context.addInterceptor((_, proceed) => {
    const promise = proceed();
    heard.push(promise.id);
    promise.cancel();
    return promise;
  });
  context.addApplicationListener(Number, () => request);
  await context.publishEventAsync(1);
  expect(heard).toEqual([7, true]);
});

it('a failure that an interceptor has caught and retried is not reported', async () => {
  const attempts = [() => Promise.reject('boom'), async () => void heard.push('second attempt')];
  context.addInterceptor((_, proceed) => proceed().catch(proceed));
  context.addApplicationListener(Number, () => attempts.shift()());
  await context.publishEventAsync(1);
  await context.whenIdle();
  expect(heard).toEqual(['second attempt']);
});

it('an async interceptor that is refused still has its own later failure reported', async () => {
  context.addInterceptor(async (_, proceed) => (proceed(), throwing('own')()));
  context.addApplicationListener(Number, say('listener'));
  expect(thrownBy(() => context.publishEvent(1)).errors).toEqual([expect.any(TypeError)]);
  await context.whenIdle();
  expect(heard).toEqual(['listener', 'own']);
});
