const { AsyncLocalStorage } = require('node:async_hooks');
const { TestEnvironment } = require('jest-environment-node');

/** By their names: tests that take long, and those that would take a minute in all for each survivor. */
const SLOW = /\d,000|alive|collected|reachable|model|whichever|conformance/;
const TOO_SLOW = /million|flood|20,000|10,000 deep|^allows 100,000/;
const SLOW_TIMEOUT = 30_000;

// On Node 20, each storage that an earlier mutant's run has left enabled slows every promise of this one.
const storages = new Set();
const { run } = AsyncLocalStorage.prototype;
AsyncLocalStorage.prototype.run = function (...args) {
  storages.add(this);
  return run.apply(this, args);
};

/** Runs the slow tests last, and none after the first failure, which has killed the mutant. Jest's `bail` goes by files. */
module.exports = class extends TestEnvironment {
  failed = false;

  handleTestEvent({ name, test, error }, { rootDescribeBlock }) {
    if (name === 'run_start') {
      const slow = takeSlowTests(rootDescribeBlock);
      for (const each of slow) each.timeout = SLOW_TIMEOUT;
      rootDescribeBlock.children.push(...slow);
    }
    if (name === 'test_fn_failure' && error?.passOver) test.errors = [];
    if (name === 'test_done' && test.errors.length > 0) this.failed = true;
    if (name === 'test_start' && (this.failed || TOO_SLOW.test(test.name))) test.mode = 'skip';
  }

  teardown() {
    for (const storage of storages) storage.disable();
    storages.clear();
    return super.teardown();
  }
};

/** Each keeps its `parent`, and so its full name and its hooks. */
function takeSlowTests(block, path = '') {
  const isSlow = ({ type, name }) => type === 'test' && SLOW.test(`${path} ${name}`);
  const slow = block.children.filter(isSlow);
  block.children = block.children.filter((child) => !isSlow(child));
  const blocks = block.children.filter(({ type }) => type === 'describeBlock');
  return [...slow, ...blocks.flatMap((inner) => takeSlowTests(inner, `${path} ${inner.name}`))];
}
