// As a bundler or a second version leaves them.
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

  await transactions.execute(() => (context.publishEvent('async'), context.whenIdle()));
  await transactions.execute(() => context.publishEvent(1));
  await expect(transactions.execute(() => (context.publishEvent(2), Promise.reject('no')))).rejects.toBe('no');

  expect(heard).toEqual(['async in undefined', 'AFTER_COMMIT 1', 'AFTER_ROLLBACK 2']);
  expect(warn).not.toHaveBeenCalled();
});

it('warns of a copy that shares in another way, and still works', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const key = Symbol.for('listener-support.transactions');
  Object.defineProperty(globalThis, key, { value: { protocol: 'other' }, configurable: true });
  const transactions = new (loadCopy().TransactionTemplate)((work) => work('tx'));
  await expect(transactions.execute(() => transactions.current)).resolves.toBe('tx');
  delete globalThis[key];
  expect(warn.mock.calls).toEqual([[expect.stringContaining('two versions of listener-support')]]);
});
