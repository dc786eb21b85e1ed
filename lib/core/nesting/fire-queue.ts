import { MAX_ROUNDS } from '../errors/event-cycle-error.js';
import { collect, throwAny } from '../errors/throw-collected.js';
import { beginCycle } from './nesting-limit.js';

const MAX_WAITING = 100_000;

type Fire = () => void;

/** The `queueNested` option: the fires of one list, support or context run one after another. */
export class FireQueue {
  /** 0 while the owner is not firing, 1 during the outermost fire, 2 during the fires that it queued, and so on. */
  #generation = 0;
  /** The fires of the next generation. */
  #next: Fire[] | undefined;
  /** How many fires have not begun. */
  #waiting = 0;

  /** Queues `fire` if the owner is already firing. Otherwise runs it now, and then every fire queued meanwhile. */
  run(fire: Fire): void {
    if (this.#generation === 0) return this.#drain(fire);
    if (this.#generation === MAX_ROUNDS || this.#waiting === MAX_WAITING) {
      throw beginCycle(`more than ${MAX_ROUNDS} deep, or until ${MAX_WAITING} fires are queued`);
    }
    (this.#next ??= []).push(fire);
    this.#waiting++;
  }

  #drain(outermost: Fire): void {
    const errors: unknown[] = [];
    this.#waiting = 1;
    try {
      for (let fires: Fire[] | undefined = [outermost]; fires !== undefined; fires = this.#next) {
        this.#next = undefined;
        this.#generation++;
        for (const fire of fires) {
          this.#waiting--;
          try {
            fire();
          } catch (error) {
            collect(errors, error);
          }
        }
      }
    } finally {
      this.#generation = 0;
      this.#next = undefined;
    }
    throwAny(errors);
  }
}
