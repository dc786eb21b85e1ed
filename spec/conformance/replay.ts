// The rules that all models share; README.md states them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const FIRING_OPS = new Set(['fire', 'fireIndexed', 'start', 'stop', 'return', 'returnList']);

/** An error that a listener throws on purpose. */
export class Failure extends Error {}

/**
 * Declares a test for each recorded scenario of a model. `setUp(scenario, { trace, act })` returns `ops`, by name, and
 * optionally `end` and `describeError`. Set RECORDINGS to a folder to replay other recordings.
 */
export function replay(model, setUp) {
  const file = join(process.env.RECORDINGS ?? __dirname, `${model}.jsonl`);
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  const scenarios = lines.map((line) => JSON.parse(line));

  it('has at least 60 recordings', () => expect(scenarios.length).toBeGreaterThanOrEqual(60));

  it.each(scenarios)('matches Java in $id', async (scenario) => {
    const trace = [];
    const firedInStep = new Set();
    const perform = ([name, ...args], call) => system.ops[name](args, call);

    /** Performs a listener's actions, and returns the result of the last. */
    function act(id, event) {
      let result;
      for (const op of scenario.listeners.find((listener) => listener.id === id).actions) {
        if (op[0] === 'throw') throw new Failure(id);
        if (firedInStep.has(op)) continue;
        if (FIRING_OPS.has(op[0])) firedInStep.add(op);
        result = perform(op, { id, event });
      }
      return result;
    }

    const system = setUp(scenario, { trace, act });
    for (const [index, step] of scenario.steps.entries()) {
      trace.push(`#${index}`);
      firedInStep.clear();
      try {
        await perform(step, undefined);
      } catch (error) {
        const entry = error instanceof Failure ? `error ${error.message}` : system.describeError?.(error);
        if (!entry) throw error;
        trace.push(entry);
      }
    }
    system.end?.();

    expect(trace).toEqual(scenario.trace);
  });
}

/** One callback for each listener of the scenario, by id. Each has its `id`. */
export function callbacksOf(scenario, create) {
  return Object.fromEntries(scenario.listeners.map((spec) => [spec.id, Object.assign(create(spec), { id: spec.id })]));
}

/** Listeners as a trace shows them. */
export const idsOf = (listeners) => `[${listeners.map(({ id }) => id)}]`;
