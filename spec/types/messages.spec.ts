// What the compiler says of the mistakes that a newcomer makes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runNode } from '../support/run-script.js';

const hint = (mixin) =>
  `TS2344: Type 'L' does not satisfy the constraint '"Put the listener type last: ${mixin}(...)<MyListener>"'.`;
const CASES = [
  ...['ListenerSupport', 'ProtectedListenerSupport'].flatMap((mixin) =>
    ['', "'Door'", 'Date', '{ lastFirst: true }', "'Door', Date", "'Door', Date, {}"].map((args) => [
      `${mixin}<L>(${args}) {}`,
      hint(mixin),
    ]),
  ),
  [
    "ListenerSupport('Door')<L> { events = eventsOf(this, 'Door') }",
    expect.stringMatching(/^TS7022: 'events' .* does not have a type annotation/),
  ],
];

it('says what to write, once for each mistake', () => {
  const folder = join(__dirname, '../../.cache/messages');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'main.ts'),
    `import { eventsOf, ListenerSupport, ProtectedListenerSupport } from 'listener-support';
    interface L { opened(): void }
    ${CASES.map(([code], i) => `class C${i} extends ${code}`).join('\n')}`,
  );
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--module', 'nodenext', '--lib', 'es2022'];
  const { stdout } = runNode('node_modules/typescript/bin/tsc', ...flags, join(folder, 'main.ts'));
  expect(stdout.match(/TS\d+: .*/g)).toEqual(CASES.map(([, message]) => message));
});
