import { readFileSync } from 'node:fs';

// As a bundler leaves them.
function loadCopy() {
  let copy;
  jest.isolateModules(() => {
    copy = {
      ...jest.requireActual('listener-support/application'),
      ...jest.requireActual('listener-support/transaction'),
    };
  });
  return copy;
}

const KEYS = ['transactions', 'task-decorators'].map((name) => Symbol.for(`listener-support.${name}`));

beforeEach(() => KEYS.forEach((key) => delete globalThis[key]));
afterEach(() => jest.restoreAllMocks());

it("lets a context of one copy see the other's transactions, without a warning", async () => {
  const warn = jest.spyOn(console, 'warn');
  const [first, second] = [loadCopy(), loadCopy()];
  expect(first.ApplicationContext).not.toBe(second.ApplicationContext);
  const transactions = new second.TransactionTemplate((work) => work('tx'));
  const context = new first.ApplicationContext();
  const heard = [];
  for (const phase of ['AFTER_COMMIT', 'AFTER_ROLLBACK']) {
    first.addTransactionalListener(context, Number, (n) => heard.push(`${phase} ${n}`), { phase });
  }
  context.addApplicationListener(String, () => heard.push(`async in ${transactions.current}`), { async: true });

  await transactions.execute(() => context.publishEvent('async'));
  await context.whenIdle();
  await transactions.execute(() => context.publishEvent(1));
  await expect(transactions.execute(() => (context.publishEvent(2), Promise.reject('no')))).rejects.toBe('no');

  expect(heard).toEqual(['async in undefined', 'AFTER_COMMIT 1', 'AFTER_ROLLBACK 2']);
  expect(warn).not.toHaveBeenCalled();
});

describe('another version', () => {
  const execute = () => new (loadCopy().TransactionTemplate)((work) => work('tx')).execute(() => {});
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));

  it.each([
    [KEYS[0], { protocol: 1, value: {} }, '1.0.0'],
    [KEYS[1], { protocol: 1, value: [] }, '1.0.0'],
    [KEYS[0], { version: '9.0.0', value: {} }, '9.0.0'],
  ])('that came first is refused (%#)', async (key, shared, other) => {
    globalThis[key] = shared;
    await expect(execute()).rejects.toThrow(`two versions of listener-support, ${version} and ${other}`);
  });

  it('is refused if it is 1.0.0 and comes later', async () => {
    await execute();
    for (const key of KEYS) expect(() => globalThis[key].protocol).toThrow('two versions');
  });
});
