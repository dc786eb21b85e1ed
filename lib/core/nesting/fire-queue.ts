// The `queueNested` option: the fires of one owner (a list, support or context) run one after another.
import { MAX_ROUNDS } from '../errors/event-cycle-error.js';
import { collect, throwAny } from '../errors/throw-collected.js';
import { beginCycle } from './nesting-limit.js';

const MAX_WAITING = 100_000;

type Fire = () => void;

interface FireQueue {
  /** 0 while the owner is not firing, 1 during the outermost fire, 2 during the fires that it queued, and so on. */
  generation: number;
  /** The fires of the next generation. */
  next?: Fire[] | undefined;
  /** How many fires have not begun. */
  waiting: number;
}

const queues = new WeakMap<object, FireQueue>();

/** Queues `fire` if the owner is already firing. Otherwise runs it now, and then every fire queued meanwhile. */
export function fireInTurn(owner: object, fire: Fire): void {
  if (!queues.has(owner)) queues.set(owner, { generation: 0, waiting: 0 });
  const queue = queues.get(owner)!;
  if (queue.generation === 0) return drain(queue, fire);
  if (queue.generation === MAX_ROUNDS || queue.waiting === MAX_WAITING) {
    throw beginCycle(`more than ${MAX_ROUNDS} deep, or until ${MAX_WAITING} fires are queued`);
  }
  (queue.next ??= []).push(fire);
  queue.waiting++;
}

function drain(queue: FireQueue, outermost: Fire): void {
  const errors: unknown[] = [];
  queue.waiting = 1;
  try {
    for (let fires: Fire[] | undefined = [outermost]; fires !== undefined; fires = queue.next) {
      queue.next = undefined;
      queue.generation++;
      for (const fire of fires) {
        queue.waiting--;
        try {
          fire();
        } catch (error) {
          collect(errors, error);
        }
      }
    }
  } finally {
    queue.generation = 0;
    queue.next = undefined;
  }
  throwAny(errors);
}
