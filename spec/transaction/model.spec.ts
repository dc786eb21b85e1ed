// Runs random trees of execute calls, and compares what is heard with a plain model.
import fc from 'fast-check';
import { fixture, slowDatabase } from './fixture.js';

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

const pause = async (turns) => {
  for (let turn = 0; turn < turns; turn++) await null;
};

const { tree: treeWithLateWork } = fc.letrec((tie) => ({
  tree: fc.record({
    propagation: fc.constantFrom('REQUIRED', 'REQUIRED', 'REQUIRES_NEW', 'NESTED'),
    // With a delay, the inner execute is not awaited, and begins so many turns later.
    inner: fc.array(
      fc.oneof({ maxDepth: 3 }, fc.constant(null), {
        weight: 4,
        arbitrary: fc.tuple(fc.option(fc.nat(40), { freq: 3 }), tie('tree')),
      }),
      { maxLength: 3 },
    ),
    fails: fc.nat(3).map((n) => n === 0),
  }),
}));

it('keeps a write if and only if its execute, and each transaction that it was in, has succeeded', async () => {
  const property = fc.asyncProperty(treeWithLateWork, fc.nat(30), async (root, commitTurns) => {
    const { rows, faults, transactions } = slowDatabase(() => pause(commitTurns));
    const [calls, late] = [[], []];
    async function execute({ propagation, inner, fails }) {
      const call = { id: calls.length, tx: undefined, resolved: false };
      calls.push(call);
      const work = async (tx) => {
        call.tx = tx;
        tx.owner ??= call;
        tx.write(call.id);
        for (const [delay, child] of inner.filter(Boolean)) {
          if (delay === null) await execute(child);
          else late.push(pause(delay).then(() => execute(child)));
        }
        tx.write(call.id);
        if (fails) throw new Error('failed');
      };
      await transactions.execute(work, { propagation }).then(
        () => (call.resolved = true),
        () => {},
      );
    }
    await execute(root);
    for (const each of late) await each;

    const stands = (tx) => tx === undefined || (tx.owner.resolved && stands(tx.parent));
    const expected = calls.filter(({ resolved, tx }) => resolved && stands(tx)).flatMap(({ id }) => [id, id]);
    expect({ faults, rows: rows.sort((a, b) => a - b) }).toEqual({ faults: [], rows: expected });
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
