// Prints the tables of docs/performance.md. Arguments name the sections to run.
// It fails only if a subject loses calls, or if the heap grows in the soak.
const { execFileSync } = require('node:child_process');
const { cpus } = require('node:os');
const emitters = Object.keys(require('./emitters.cjs'));
const heap = require('./heap.cjs');
const { measure } = require('./turns.cjs');

const PEERS = emitters.filter((name) => !['ours', 'ours-objects', 'bare-loop'].includes(name));

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');
const times = (ratio) => `${ratio.toFixed(2)}×`;

function table(header, rows) {
  console.log(`\n${[header, header.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}`);
}

const geometricMean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** Prints the time of each workload, and the speed of each of ours against each peer over all of them. */
async function compare(suite, names, subjects, ours, turnsOf = () => 41) {
  const results = [];
  for (const name of names) results.push(await measure(suite, name, subjects, turnsOf(name)));
  table(
    ['ns', ...subjects],
    names.map((name, i) => [name, ...subjects.map((each) => figure(results[i].time(each)))]),
  );
  const peers = subjects.filter((subject) => !ours.includes(subject));
  const speed = (mine, peer) => times(geometricMean(results.map(({ ratio }) => ratio(peer, mine))));
  table(
    ['Speed against', ...peers],
    ours.map((mine) => [mine, ...peers.map((peer) => speed(mine, peer))]),
  );
}

function program() {
  const suite = require('./suites/program.cjs');
  const subjects = Object.keys(suite.subjects);
  return compare(
    'program',
    Object.keys(suite.workloads),
    subjects,
    subjects.filter((name) => /forEach|fire/.test(name)),
  );
}

/** Each row at two sizes, against its fastest peer. SIZES changes the sizes, and ROWS picks rows by a part of the name. */
async function features() {
  const sizes = (process.env.SIZES ?? '2,30').split(',');
  const rows = [];
  for (const [row, subjects] of Object.entries(require('./suites/features.cjs').rows)) {
    if (!row.includes(process.env.ROWS ?? '')) continue;
    const [cells, speeds] = [[], []];
    for (const size of sizes) {
      const { time, ratio } = await measure('features', `${size} ${row}`, subjects, 21);
      speeds.push(Math.min(...subjects.slice(1).map((peer) => ratio(peer))));
      cells.push(`${figure(time('ours'))} ns, ${times(speeds.at(-1))}`);
    }
    rows.push([row, subjects.slice(1).join(', '), ...cells, geometricMean(speeds)]);
  }
  const mean = ['mean', '', ...sizes.map(() => ''), geometricMean(rows.map((row) => row.at(-1)))];
  table(
    ['Feature', 'peers', ...sizes.map((size) => `size ${size}`), 'speed'],
    [...rows, mean].map((row) => row.with(-1, times(row.at(-1)))),
  );
}

async function nest() {
  const { kinds, subjects } = require('./suites/nest.cjs');
  for (const kind of Object.keys(kinds)) {
    const names = [1, 3, 10].map((listeners) => `${listeners} ${kind}`);
    await compare('nest', names, Object.keys(subjects), ['ours']);
  }
}

function core() {
  const { names } = require('./suites/core.cjs');
  return compare('core', names, emitters, ['ours', 'ours-objects'], (name) => (name === 'mass-10k' ? 3 : 41));
}

/** Prints the tables that a script gives as JSON. */
const script = (path) => () => {
  const tables = JSON.parse(execFileSync(process.execPath, ['--expose-gc', require.resolve(path)]));
  for (const [header, ...rows] of tables)
    table(
      header,
      rows.map(([title, ...values]) => [title, ...values.map(figure)]),
    );
};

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
}

/** Ten small copies hold as much heap as a large one, so this leaves out the collector and would show a worse algorithm. */
async function growth() {
  const rows = [];
  for (const name of Object.keys(require('./suites/growth.cjs').workloads)) {
    const { ratio } = await measure('growth', name, ['10 of 10000', '1 of 100000'], 11);
    const space = heap('growth', name, 10_000) / heap('growth', name, 1000);
    rows.push([name, times(10 * ratio('1 of 100000', '10 of 10000')), times(space)]);
  }
  table(['Ten times the size', 'time at equal heap', 'memory'], rows);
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
  if (most >= 1) throw new Error(`A heap grows by ${most.toFixed(2)} bytes in each round of the soak.`);
}

/** Each way to fire, against the same on another build. */
async function baseline() {
  if (!process.env.BASELINE) return console.log('\nSet BASELINE to a built clone, to compare this build with it.');
  const cases = [
    ...['forEach', 'forEach, lambdas', 'fire', 'fire, lambdas'].map((subject) => [
      'program',
      subject,
      Object.keys(require('./suites/program.cjs').workloads),
    ]),
    ...Object.keys(require('./suites/features.cjs').rows).map((row) => ['features', 'ours', [`3 ${row}`]]),
  ];
  const rows = [];
  for (const [suite, subject, workloads] of cases) {
    const speeds = [];
    for (const workload of workloads) {
      const before = `${subject} @ baseline`;
      // Whoever takes the first turn loses a few percent, so each does once.
      for (const pair of [
        [subject, before],
        [before, subject],
      ])
        speeds.push((await measure(suite, workload, pair)).ratio(before, subject));
    }
    rows.push([suite === 'features' ? workloads[0] : subject, times(geometricMean(speeds))]);
  }
  table(['Against the baseline', 'speed'], rows);
}

const sections = {
  program,
  features,
  core,
  nest,
  database: script('./database.cjs'),
  durable: script('./durable/run.mjs'),
  memory,
  growth,
  soak,
  baseline,
};

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(sections, name));
  if (unknown) throw new Error(`There is no section "${unknown}". Choose from: ${Object.keys(sections).join(', ')}.`);
  console.log(
    `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`,
  );
  for (const name of names.length > 0 ? names : Object.keys(sections)) await sections[name]();
}

void main(process.argv.slice(2));
