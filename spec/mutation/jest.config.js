const [specs] = require('../../jest.config.js').projects;

module.exports = {
  ...specs,
  rootDir: '../..',
  testMatch: ['**/spec/mutation/all.js'],
  testEnvironment: require.resolve('./environment.js'),
  transform: { 'experimental-decorators\\.js$': require.resolve('./transform.js'), ...specs.transform },
  testTimeout: 4000,
  silent: true,
};
