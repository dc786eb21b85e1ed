// Runs script.js in Chromium and in Firefox, found on PATH or named by CHROMIUM and FIREFOX.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { buildSync } from 'esbuild';
import puppeteer from 'puppeteer-core';
import refreshPackage from '../../../.build/compile.mjs';
import { CHECKOUT, HERE } from '../support.js';
import { findBrowser } from './find-browser.js';

refreshPackage();
const alias = Object.fromEntries(
  ['', '/beans', '/awt', '/dispatch', '/application'].map((entry) => [
    `listener-support${entry}`,
    join(CHECKOUT, 'dist/esm', entry || 'core', 'index.js'),
  ]),
);
const settings = { bundle: true, write: false, target: 'es2022', tsconfigRaw: {}, alias };
const [{ text }] = buildSync({ entryPoints: [join(HERE, 'browser/script.js')], ...settings }).outputFiles;

// Chromium's sandbox does not start as root.
const chromiumArgs = ['--disable-gpu', '--disable-quic', ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];

for (const [browser, variable, program, args, overflow] of [
  ['chrome', 'CHROMIUM', 'chromium', chromiumArgs, 'RangeError'],
  ['firefox', 'FIREFOX', 'firefox-esr', [], 'InternalError'],
]) {
  test(`${program}: the five entry points, async listeners and the nesting limit`, async (t) => {
    const running = await puppeteer.launch({ browser, args, executablePath: findBrowser(variable, program) });
    t.after(() => running.close());
    const page = await running.newPage();
    assert.deepEqual(await page.evaluate(`${text};globalThis.results`), {
      tour: 'core awt beans dispatch application',
      inOrder: true,
      timerRanBetween: true,
      cycles: Array(4).fill('EventCycleError'),
      runaway: `EventException ${overflow}`,
      depths: ['returned', 'EventCycleError'],
    });
  });
}
