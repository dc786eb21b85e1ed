// Drives `npm run demo` in Chromium, found on PATH or named by CHROMIUM. SCREENSHOT names a file for a picture.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { after, afterEach, before, beforeEach, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';
import { findBrowser } from './find-browser.js';

let server, url, browser, page, response, problems;

before(async () => {
  server = spawn(process.execPath, [fileURLToPath(new URL('../../../.build/demo.mjs', import.meta.url))], {
    env: { ...process.env, PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  for await (const line of createInterface(server.stdout)) if ((url = line.match(/http:\S+/)?.[0])) break;
  assert.ok(url, 'The demo did not start.');
  browser = await chromium.launch({
    executablePath: findBrowser('CHROMIUM', 'chromium'),
    args: ['--disable-gpu', '--disable-quic'],
  });
});

after(async () => {
  server.kill();
  await browser?.close();
});

beforeEach(async () => {
  problems = [];
  page = await browser.newPage({ viewport: { width: 940, height: 590 } });
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  response = await page.goto(url);
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(problems, []);
});

const tile = (position) => page.getByLabel(`reactor ${position}`);
const route = () => page.locator('#route li').allTextContents();
const summary = () => page.locator('#summary').textContent();

/** The tile's colour at a share of its flash, or undefined if it does not flash. */
const colourAt = (position, share) =>
  tile(position).evaluate((element, share) => {
    const [flash] = element.getAnimations();
    if (!flash) return undefined;
    flash.pause();
    flash.currentTime = flash.effect.getTiming().duration * share;
    return globalThis.getComputedStyle(element).backgroundColor;
  }, share);

test("shows 100 reactors under script-src 'self'", async () => {
  assert.match(response.headers()['content-security-policy'], /script-src 'self'(;|$)/);
  assert.equal(await page.locator('#field button').count(), 100);
});

test('a click strikes a tile, which flashes and fades', async () => {
  await tile('3,4').click();
  assert.equal(await colourAt('3,4', 0), 'rgb(255, 243, 163)');
  await page.mouse.move(0, 0);
  assert.equal(await colourAt('3,4', 1), 'rgb(43, 56, 88)');
  assert.deepEqual(await route(), ['Filter on field', 'Handler on reactor 3,4', 'Handler on field']);
  assert.equal(await summary(), 'PLASMA_STRIKE at row 3, column 4: not consumed');
});

test('the keyboard moves within the field and strikes', async () => {
  for (const key of ['Tab', 'ArrowUp', 'ArrowLeft', 'ArrowDown', 'ArrowRight', 'ArrowRight', 'Enter']) {
    await page.keyboard.press(key);
  }
  assert.equal(await summary(), 'PLASMA_STRIKE at row 1, column 2: not consumed');
  for (const key of ['Tab', 'Space', 'Shift+Tab', 'Space']) await page.keyboard.press(key);
  assert.equal(await summary(), 'PLASMA_STRIKE at row 1, column 2: consumed');
});

test('consuming in the reactor keeps the strike from bubbling', async () => {
  await page.getByLabel('Consume in the reactor').check();
  await tile('9,9').click();
  assert.deepEqual(await route(), ['Filter on field', 'Handler on reactor 9,9 consumes it']);
});

test('consuming in the filter keeps the strike from the reactor', async () => {
  await page.getByLabel("Consume in the field's filter").check();
  await tile('0,0').click();
  assert.deepEqual(await route(), ['Filter on field consumes it']);
  assert.equal(await colourAt('0,0', 0), undefined);
});

test('the random strikes follow the seed of the console example', async () => {
  for (let i = 0; i < 3; i++) await page.getByText('Strike at random').click();
  assert.equal(await summary(), 'PLASMA_STRIKE at row 3, column 7: not consumed');
  if (process.env.SCREENSHOT) {
    await colourAt('8,2', 0.75);
    await colourAt('0,7', 0.45);
    await colourAt('3,7', 0);
    await page.screenshot({ path: process.env.SCREENSHOT });
  }
});
