const { TestEnvironment } = require('jest-environment-node');

/** Tests that take long, by their names. */
const SLOW = /\d,000|million|flood|all its room|alive|collected|reachable|model|whichever|conformance/;
const SLOW_TIMEOUT = 30_000;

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
    if (name === 'test_start' && this.failed) test.mode = 'skip';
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
