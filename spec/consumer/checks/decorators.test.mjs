// The decorators as SWC and Babel compile them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import babel from '@babel/core';
import swc from '@swc/core';
import { folderWith, node, tool } from '../support.js';

const program = (privateMethod) => `
  import { ApplicationContext, EventListener, Order } from 'listener-support/application';
  const heard = [];
  const Traced = (method, _key, descriptor) => {
    const inner = descriptor?.value ?? method;
    function wrapper(value) { return inner.call(this, value + '!'); }
    return descriptor ? { ...descriptor, value: wrapper } : wrapper;
  };
  class Base {
    @EventListener(String) @EventListener(Number) on(value) { heard.push('base ' + value); }
  }
  class Undecorated extends Base {
    on(value) { heard.push('undecorated ' + value); }
  }
  class Narrowed extends Base {
    @EventListener(String, { condition: (text) => text === 'a' })
    @Traced
    @EventListener(String, { condition: (text) => text === 'b' })
    @Order(1)
    on(value) { heard.push('narrowed ' + value); }
  }
  class Secret {
    #name = 'secret';
    @EventListener(Number) ${privateMethod ? '#' : ''}on(value) { heard.push(this.#name + ' ' + value); }
  }
  const context = new ApplicationContext();
  for (const Class of [Undecorated, Narrowed, Secret]) context.register(new Class());
  for (const value of ['a', 'b', 'c', 1]) context.publishEvent(value);
  console.log(heard.join(', '));`;
const EXPECTED =
  'narrowed a!, undecorated a, narrowed b!, undecorated b, undecorated c, narrowed 1!, undecorated 1, secret 1\n';

const compilers = {
  SWC: (code, version) =>
    swc.transformSync(code, {
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: version === 'legacy' ? { legacyDecorator: true } : { decoratorVersion: version },
      },
    }).code,
  Babel: (code, version) =>
    babel.transformSync(code, { plugins: [[tool('@babel/plugin-proposal-decorators'), { version }]] }).code,
};

for (const [name, compile] of Object.entries(compilers)) {
  for (const version of ['legacy', '2022-03', '2023-11']) {
    test(`${name}, ${version}: overrides, wrappers and private methods`, () => {
      const folder = folderWith(`${name}-${version}`, { 'main.mjs': compile(program(version !== 'legacy'), version) });
      assert.equal(node(folder, 'main.mjs'), EXPECTED);
    });
  }
}
