// Runs in a browser, over the five entry points that may be used there.
import { ListenerList } from 'listener-support';
import { ApplicationContext } from 'listener-support/application';
import { tour } from '../project/tour.ts';

const via = (n, action) => (n === 0 ? action() : via(n - 1, action) + 1);

function outcomeOf(action) {
  try {
    action();
    return 'returned';
  } catch (error) {
    return [error.name, ...(error.errors ?? []).map(({ name }) => name)].join(' ');
  }
}

function cascade(depth) {
  const list = new ListenerList();
  list.add(() => depth > 1 && cascade(depth - 1));
  list.fire('m');
}

function cycle(frames) {
  const list = new ListenerList();
  for (let i = 0; i < 2; i++) list.add(() => void via(frames, () => list.fire('m')));
  list.fire('m');
}

function runaway() {
  const list = new ListenerList();
  list.add(() => via(Infinity));
  list.fire('m');
}

async function backlog() {
  const context = new ApplicationContext({ async: true, queueNested: true });
  const heard = [];
  context.addApplicationListener(Number, (n) => heard.push(n));
  context.addApplicationListener(String, () => Array.from({ length: 1000 }, (_, n) => context.publishEvent(n)), {
    async: false,
  });
  context.publishEvent('go');
  const atFirstTimer = await new Promise((resolve) => setTimeout(() => resolve(heard.length)));
  await context.close();
  return { inOrder: heard.length === 1000 && heard.every((n, i) => n === i), timerRanBetween: atFirstTimer < 1000 };
}

globalThis.results = (async () => ({
  tour: await tour(),
  ...(await backlog()),
  cycles: [0, 60, 150, 1000].map((frames) => outcomeOf(() => cycle(frames))),
  runaway: outcomeOf(runaway),
  depths: [256, 257].map((depth) => outcomeOf(() => cascade(depth))),
}))();
