const { TestEnvironment } = require('jest-environment-node');

/** Skips every test after the first failure, which has killed the mutant. Jest's own `bail` goes by whole files. */
module.exports = class extends TestEnvironment {
  failed = false;

  handleTestEvent({ name, test }) {
    if (name === 'test_done' && test.errors.length > 0) this.failed = true;
    if (name === 'test_start' && this.failed) test.mode = 'skip';
  }
};
