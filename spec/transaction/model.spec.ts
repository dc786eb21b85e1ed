// Runs random trees of execute calls, and compares what is heard with a plain model.
import fc from 'fast-check';
import { fixture } from './fixture.js';

const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    propagation: fc.constantFrom('REQUIRED', 'REQUIRES_NEW', 'NESTED'),
    steps: fc.array(fc.oneof({ maxDepth: 4 }, fc.constant('publish'), tie('tree'), tie('tree')), { maxLength: 4 }),
    fails: fc.nat(4).map((n) => n === 0),
    swallowed: fc.boolean(),
  }),
}));

function model(root) {
  const heard = [];
  let next = 0;
  const say = (phase, events) => heard.push(...events.toSorted((a, b) => a - b).map((n) => `${phase} ${n}`));

  /** Returns whether the execute resolves. A scope has the events that stand, and those that are rolled back. */
  function execute({ propagation, steps, fails }, outer) {
    const joins = outer && propagation === 'REQUIRED';
    const scope = joins ? outer : { kept: [], undone: [] };
    const worked =
      !steps.some((step) =>
        step === 'publish' ? !scope.kept.push(next++) : !execute(step, scope) && !step.swallowed,
      ) && !fails;
    if (joins) {
      scope.doomed ||= !worked;
      return worked;
    }
    const commits = worked && !scope.doomed;
    if (!commits) scope.undone.push(...scope.kept.splice(0));
    if (outer && propagation === 'NESTED') {
      outer.kept.push(...scope.kept);
      outer.undone.push(...scope.undone);
    } else {
      say('BEFORE_COMMIT', scope.kept);
      say('AFTER_ROLLBACK', scope.undone);
      say('AFTER_COMMIT', scope.kept);
      say('AFTER_COMPLETION', [...scope.kept, ...scope.undone]);
    }
    return commits;
  }
  return { resolves: execute(root, undefined), heard };
}

async function real(root) {
  const { heard, context, transactions, tracePhases, publish } = fixture();
  let next = 0;
  tracePhases();
  const execute = ({ propagation, steps, fails }) =>
    transactions.execute(
      async () => {
        for (const step of steps) {
          if (step === 'publish') publish(next++);
          else await execute(step).catch((error) => step.swallowed || Promise.reject(error));
        }
        if (fails) throw new Error('failed');
      },
      { propagation },
    );
  const [{ status }] = await Promise.allSettled([execute(root)]);
  await context.whenIdle();
  return { resolves: status === 'fulfilled', heard: heard.filter((entry) => entry.includes('_')) };
}

it('hears each event in the phases that its transaction has, in order', async () => {
  const property = fc.asyncProperty(tree, async (root) => expect(await real(root)).toEqual(model(root)));
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
