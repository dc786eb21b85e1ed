const { createRequire } = require('node:module');

/** Loads an entry point of the built package by its name, through the `exports` of the root's package.json. */
module.exports = (entry = '') => createRequire(require.resolve('../../package.json'))(`listener-support${entry}`);
