// Prints the tables of docs/performance.md, and fails if a target is missed. Arguments name the sections to run.
const { execFileSync } = require('node:child_process');
const { cpus } = require('node:os');
const emitters = Object.keys(require('./emitters.cjs'));
const heap = require('./heap.cjs');
const { measure } = require('./turns.cjs');

const PEERS = emitters.filter((name) => !['ours', 'ours-objects', 'bare-loop'].includes(name));
const verdicts = [];

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');
const times = (ratio) => `${ratio.toFixed(2)}×`;
const verdict = (measure, result, target, met) => verdicts.push([measure, result, target, met ? 'met' : 'MISSED']);

function table(header, rows) {
  console.log(`\n${[header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}`);
}

const geometricMean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

async function program() {
  const suite = require('./suites/program.cjs');
  const [subjects, names] = [Object.keys(suite.subjects), Object.keys(suite.workloads)];
  const results = {};
  for (const name of names) results[name] = await measure('program', name, subjects);
  table(
    ['ns', ...subjects],
    names.map((name) => [name, ...subjects.map((each) => figure(results[name].time(each)))]),
  );

  const judge = (ours, peer, target) => {
    const speed = geometricMean(names.map((name) => results[name].ratio(peer, ours)));
    verdict(`Program: speed of ${ours} against ${peer}`, times(speed), `at least ${target}×`, speed >= target);
  };
  for (const peer of ['node:events', 'eventemitter3', 'tseep-safe', 'tseep-eval']) judge('forEach', peer, 1.3);
  judge('fire, lambdas', 'node:events', 1.05);
  judge('fire', 'node:events', 0.85);

  // Each against node:events in its own turns, as the two workloads are timed apart.
  const ours = ['forEach', 'fire', 'fire, lambdas'];
  const speedIn = (name) => geometricMean(ours.map((each) => results[name].ratio('node:events', each)));
  const signal = speedIn('3 listeners') / speedIn('3, with a signal');
  verdict('Program: time with a signal against without', times(signal), 'about 1×', signal <= 1.15);
}

async function property() {
  const { time, ratio } = await measure('property', 'change', ['ours', 'node:events']);
  table(['ns', 'ours', 'node:events'], [['bound property', figure(time('ours')), figure(time('node:events'))]]);
  verdicts.push(["Speed of a bound property's change against node:events", times(ratio('node:events')), 'none', '']);
}

async function core() {
  const { names } = require('./suites/core.cjs');
  const results = {};
  for (const name of names) results[name] = await measure('core', name, emitters, name === 'mass-10k' ? 3 : 41);
  table(
    ['ns', ...emitters],
    names.map((name) => [name, ...emitters.map((each) => figure(results[name].time(each)))]),
  );

  // Shown but not judged: hiding a source's state costs time at its construction, which the program section counts.
  const judged = names.filter((name) => name !== 'short-lived');
  const lead = (subject) => geometricMean(judged.map((name) => results[name].ratio(subject)));
  const evalFree = PEERS.filter((peer) => peer !== 'tseep-eval');
  for (const peer of evalFree)
    verdict(`One class: speed against ${peer}`, times(lead(peer)), 'at least 1.25×', lead(peer) >= 1.25);
  verdicts.push(['One class: speed against tseep-eval', times(lead('tseep-eval')), 'none', '']);

  const behind = (name) => 1 / Math.min(...evalFree.map((peer) => results[name].ratio(peer)));
  const worst = judged.reduce((x, y) => (behind(x) > behind(y) ? x : y));
  verdict(
    `One class: time of the worst workload (${worst}) against the best eval-free peer`,
    times(behind(worst)),
    'at most 1.25×',
    behind(worst) <= 1.25,
  );
  verdict(
    'One class: time of listener objects against lambdas',
    times(lead('ours-objects')),
    'at most 2×',
    lead('ours-objects') <= 2,
  );
}

const versus = (suite, title) => async () => {
  const subjects = Object.keys(require(`./suites/${suite}.cjs`).subjects);
  const { time, ratio } = await measure(suite, title, subjects);
  table(['ns', ...subjects], [[title, ...subjects.map((subject) => figure(time(subject)))]]);
  for (const peer of subjects.slice(1))
    verdict(`Speed of ${title} against ${peer}`, times(ratio(peer)), 'above 1×', ratio(peer) > 1);
};

async function transaction() {
  const subjects = Object.keys(require('./suites/transaction.cjs').subjects);
  const { time } = await measure('transaction', 'execute', subjects);
  table(['ns', ...subjects], [['execute', ...subjects.map((subject) => figure(time(subject)))]]);
}

function durable() {
  const { ours, bare, ratio, drains } = JSON.parse(execFileSync(process.execPath, [require.resolve('./durable.mjs')]));
  table(
    ['PostgreSQL', 'ours', 'bare pg-boss'],
    [
      ['events a second, from publish to delivery', figure(ours.rate), figure(bare.rate)],
      ['ms from commit to listener, when idle', figure(ours.delay), figure(bare.delay)],
    ],
  );
  const names = ['1,000, one process', '10,000, one process', '10,000, two processes'];
  table(
    ['Backlog', 'seconds', 'heap of a worker, MB'],
    drains.map(({ seconds, heap }, i) => [names[i], figure(seconds), figure(heap / 1e6)]),
  );
  verdict('Speed of durable listeners against bare pg-boss', times(ratio), 'at least 0.85×', ratio >= 0.85);
  const [time, space] = ['seconds', 'heap'].map((key) => drains[1][key] / drains[0][key]);
  verdict(
    'Ten times the backlog: time, memory',
    `${times(time)}, ${times(space)}`,
    'about 10×, 1×',
    time <= 13.3 && space <= 1.33,
  );
}

function memory() {
  const subjects = ['ours', ...PEERS];
  const [idle, one] = [0, 1].map((listeners) =>
    subjects.map((subject) => Math.round(heap('source', subject, listeners))),
  );
  table(
    ['bytes', ...subjects],
    [
      ['idle source', ...idle],
      ['with one listener', ...one],
    ],
  );
  verdict('Heap of an idle source', `${idle[0]} bytes`, 'under 128', idle[0] < 128);
}

/** The time and the memory of ten times the size, from 1,000 and from 10,000. */
async function growth() {
  const rows = [];
  for (const name of Object.keys(require('./suites/growth.cjs').workloads)) {
    const small = await measure('growth', name, ['1 of 1000', '10 of 1000', '1 of 10000']);
    const large = await measure('growth', name, ['1 of 10000', '1 of 100000'], 11);
    const space = heap('growth', name, 10_000) / heap('growth', name, 1000);
    rows.push([
      name,
      times(small.ratio('1 of 10000', '1 of 1000')),
      times(large.ratio('1 of 100000', '1 of 10000')),
      times(space),
    ]);
    // Ten small copies hold as much heap as a large one, so this leaves out the collector and would show a worse algorithm.
    const atEqualHeap = 10 * small.ratio('1 of 10000', '10 of 1000');
    // "About ten" leaves the factor that sorting adds between these sizes: log 10,000 / log 1,000.
    const result = `${times(atEqualHeap)}, ${times(space)}`;
    verdict(
      `Ten times the ${name.split(':')[0]}: time at equal heap, memory`,
      result,
      'about 10×',
      Math.max(atEqualHeap, space) <= 13.3,
    );
  }
  table(['Ten times the size', 'time, from 1,000', 'time, from 10,000', 'memory'], rows);
}

function soak() {
  const heaps = require('./soak.cjs').map((entry) => [
    entry,
    ...JSON.parse(execFileSync(process.execPath, ['--expose-gc', require.resolve('./soak.cjs'), entry])),
  ]);
  table(
    ['Heap, kB', 'after 100,000 rounds', 'after a million'],
    heaps.map(([entry, ...bytes]) => [entry, ...bytes.map((each) => figure(each / 1000))]),
  );
  const most = Math.max(...heaps.map(([, early, late]) => late - early)) / 900_000;
  verdict('Soak: the most that a heap grows in a round', `${most.toFixed(2)} bytes`, 'under 1', most < 1);
}

const sections = {
  program,
  property,
  core,
  tree: versus('tree', 'capture and bubble'),
  bus: versus('bus', 'publishEvent'),
  serial: versus('serial', 'fireAsync'),
  transaction,
  durable,
  memory,
  growth,
  soak,
};

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(sections, name));
  if (unknown) throw new Error(`There is no section "${unknown}". Choose from: ${Object.keys(sections).join(', ')}.`);
  console.log(
    `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`,
  );
  for (const name of names.length > 0 ? names : Object.keys(sections)) await sections[name]();
  table(['Measure', 'Result', 'Target', ''], verdicts);
  process.exitCode = verdicts.every((row) => row.at(-1) !== 'MISSED') ? 0 : 1;
}

void main(process.argv.slice(2));
