import { ApplicationContext } from 'listener-support/application';
import { tick } from '../support/outcomes.js';

it('makes no late call for an interceptor that publishEvent has refused', async () => {
  const context = new ApplicationContext();
  const listener = jest.fn();
  context.addInterceptor((_, proceed) => tick().then(proceed));
  context.addApplicationListener(Number, listener);
  expect(() => context.publishEvent(1)).toThrow('returned none by then');
  await context.whenIdle();
  expect(listener).not.toHaveBeenCalled();
});

it('refuses the whenIdle of an interceptor, which would wait for itself', async () => {
  const context = new ApplicationContext();
  context.addInterceptor((_, proceed) => context.whenIdle().then(proceed));
  context.addApplicationListener(Number, () => {});
  await expect(context.publishEventAsync(1)).rejects.toThrow('cannot wait for whenIdle()');
});
