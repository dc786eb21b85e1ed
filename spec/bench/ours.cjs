const { createRequire } = require('node:module');
const { resolve } = require('node:path');
const { workerData } = require('node:worker_threads');

const root = workerData?.baseline ? process.env.BASELINE : resolve(__dirname, '../..');

/** Loads an entry point of the built package by its name, through the `exports` of its package.json. */
module.exports = (entry = '') => createRequire(resolve(root, 'package.json'))(`listener-support${entry}`);
