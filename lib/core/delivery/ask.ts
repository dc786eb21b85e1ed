// Asking the listeners, any of which may veto.
import { isPromise } from '../../base/describe.js';
import { FAIL_FAST } from '../errors/exception-handler.js';
import type { Registration } from '../storage/registration.js';
import type { Registry } from '../storage/registry.js';
import { checkAction, giveToAction, type Action } from './action.js';
import { startTracked } from './fire.js';
import { runRound, runRoundAsync, type Round } from './loop.js';

/** An error ends an asking at once and goes to no handler, so that a broken listener approves nothing. */
export const ASKING = { exceptionHandler: FAIL_FAST };

/** Gives each listener to the action, until that returns `false`. Tells whether none has. */
export function ask(registry: Registry, action: Action): boolean {
  const asking = new Asking(action, false);
  runRound(registry.snapshot(), asking);
  return !asking.isOver();
}

/** As `ask`, but awaits each answer in turn. */
export function askAsync(registry: Registry, action: Action): Promise<boolean> {
  return startTracked(registry, () => {
    const asking = new Asking(action, true);
    return runRoundAsync(registry.snapshot(), asking).then(() => !asking.isOver());
  });
}

class Asking implements Round {
  readonly settings = ASKING;
  readonly #action: Action;
  readonly #awaits: boolean;
  #answer: unknown;

  constructor(action: Action, awaits: boolean) {
    checkAction(action);
    this.#action = action;
    this.#awaits = awaits;
  }

  call(registration: Registration): unknown {
    const answer = giveToAction(registration, this.#action);
    this.#answer = answer;
    if (!isPromise(answer)) return undefined;
    if (!this.#awaits) throw new TypeError('A listener has answered with a promise. Use the Async form of ask.');
    return Promise.resolve(answer).then((value) => (this.#answer = value));
  }

  isOver(): boolean {
    return this.#answer === false;
  }
}
