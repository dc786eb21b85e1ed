// The method. Every subject has a V8 isolate of its own, and subjects take turns in slices of a few milliseconds.
// A ratio is the median over turns: one process per subject gave figures that varied fourfold on a shared machine.
const { once } = require('node:events');
const { Worker, isMainThread, parentPort, workerData } = require('node:worker_threads');

const median = (values) => values.toSorted((x, y) => x - y)[values.length >> 1];

/**
 * Times one workload. A suite exports `prepare(subject, workload, sink)`, which returns `{ calls, run(n) }`: `run` does
 * n operations, each of which must add `calls` to `sink.calls`. If one stands for several, `operations` says how many; `warmUps` asks for
 * untimed runs first. A subject named `ours @ baseline` runs on the build in the folder `BASELINE`.
 */
async function measure(suite, workload, subjects, turnCount = 41) {
  const workers = new Map();
  const turns = {};
  for (const subject of subjects) {
    const [name, baseline] = subject.split(' @ ');
    workers.set(subject, new Worker(__filename, { workerData: { suite, subject: name, workload, baseline } }));
    turns[subject] = [];
    await once(workers.get(subject), 'message');
  }
  for (let turn = 0; turn < turnCount; turn++) {
    for (const [subject, worker] of workers) {
      worker.postMessage('go');
      turns[subject].push((await once(worker, 'message'))[0]);
    }
  }
  await Promise.all([...workers.values()].map((worker) => worker.terminate()));
  return {
    /** Nanoseconds for one operation. */
    time: (subject) => median(turns[subject]),
    /** How many times as long as `base` the subject takes. */
    ratio: (subject, base = 'ours') => median(turns[subject].map((ns, i) => ns / turns[base][i])),
  };
}

async function serve({ suite, subject, workload }) {
  const sink = { calls: 0 };
  const {
    calls,
    run,
    operations = 1,
    warmUps = 0,
  } = await require(`./suites/${suite}.cjs`).prepare(subject, workload, sink);
  const time = async (n) => {
    sink.calls = 0;
    const start = performance.now();
    await run(n);
    const ms = performance.now() - start;
    if (sink.calls !== ((calls * n) | 0)) throw new Error(`${subject} lost or repeated calls in ${workload}`);
    return ms;
  };
  let n = 1;
  while ((await time(n)) < 30) n *= 2;
  for (let i = 0; i < warmUps; i++) await time(n);
  n = Math.ceil(n / 8);
  parentPort.on('message', async () => parentPort.postMessage(((await time(n)) / n / operations) * 1e6));
  parentPort.postMessage('ready');
}

if (isMainThread) module.exports = { measure, median };
else void serve(workerData);
