// Prints the tables of docs/performance.md, and fails if a target is missed. Arguments name the sections to run.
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

async function core() {
  const { names } = require('./suites/core.cjs');
  const results = {};
  for (const name of names) results[name] = await measure('core', name, emitters, name === 'mass-10k' ? 3 : 41);
  table(
    ['ns', ...emitters],
    names.map((name) => [name, ...emitters.map((each) => figure(results[name].time(each)))]),
  );

  const lead = (subject) =>
    Math.exp(names.reduce((sum, name) => sum + Math.log(results[name].ratio(subject)), 0) / names.length);
  for (const peer of PEERS)
    verdict(`Speed against ${peer}, geometric mean`, times(lead(peer)), 'at least 1.25×', lead(peer) >= 1.25);

  const evalFree = PEERS.filter((peer) => peer !== 'tseep-eval');
  const behind = (name) => 1 / Math.min(...evalFree.map((peer) => results[name].ratio(peer)));
  const worst = names.reduce((x, y) => (behind(x) > behind(y) ? x : y));
  verdict(
    `Time of the worst workload (${worst}) against the best eval-free peer`,
    times(behind(worst)),
    'at most 1.25×',
    behind(worst) <= 1.25,
  );
  verdict(
    'Time of listener objects against lambdas',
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

async function growth() {
  const rows = [];
  for (const name of Object.keys(require('./suites/growth.cjs').workloads)) {
    // Ten small copies hold as much heap as a large one, so that comparison leaves out the collector's change of regime.
    const { ratio } = await measure('growth', name, ['1 of 1000', '10 of 1000', '1 of 10000']);
    const alone = ratio('1 of 10000', '1 of 1000');
    const atEqualHeap = 10 * ratio('1 of 10000', '10 of 1000');
    const space = heap('growth', name, 10_000) / heap('growth', name, 1000);
    rows.push([name, times(alone), times(atEqualHeap), times(space)]);
    // "About ten" leaves the factor that sorting adds between these sizes: log 10,000 / log 1,000.
    const result = `${times(atEqualHeap)}, ${times(space)}`;
    verdict(
      `Ten times the ${name.split(':')[0]}: time at equal heap, memory`,
      result,
      'about 10×',
      Math.max(atEqualHeap, space) <= 13.3,
    );
  }
  table(['From 1,000 to 10,000', 'time, alone', 'time, at equal heap', 'memory'], rows);
}

const sections = {
  core,
  tree: versus('tree', 'capture and bubble'),
  bus: versus('bus', 'publishEvent'),
  serial: versus('serial', 'fireAsync'),
  memory,
  growth,
};

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(sections, name));
  if (unknown) throw new Error(`There is no section "${unknown}". Choose from: ${Object.keys(sections).join(', ')}.`);
  console.log(
    `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}, ${process.platform} ${process.arch}`,
  );
  for (const name of names.length > 0 ? names : Object.keys(sections)) await sections[name]();
  table(['Measure', 'Result', 'Target', ''], verdicts);
  process.exitCode = verdicts.every((row) => row.at(-1) === 'met') ? 0 : 1;
}

void main(process.argv.slice(2));
