import { inspect } from 'node:util';
import { EventObject } from 'listener-support';
import { ActionEvent, AWTEvent } from 'listener-support/awt';

describe('AWTEvent', () => {
  it('has an id and a source that can be replaced', () => {
    const event = new AWTEvent('first', 7);
    event.setSource('second');
    expect(() => event.setSource(null)).toThrow(TypeError);
    expect(event).toBeInstanceOf(EventObject);
    expect([event.getID(), event.getSource(), `${event}`]).toEqual([7, 'second', 'AWTEvent[] on second']);
  });

  it('keeps a new source out of logs', () => {
    const event = new AWTEvent({}, 7);
    event.setSource({ apiKey: 'SECRET' });
    expect(JSON.stringify(event) + inspect(event)).not.toContain('SECRET');
  });

  it('can be consumed, also through a proxy', () => {
    const event = new AWTEvent({}, 7);
    expect(event.isConsumed()).toBe(false);
    new Proxy(event, {}).consume();
    expect(event.isConsumed()).toBe(true);
  });
});

describe('ActionEvent', () => {
  it("has Java's constants", () => {
    expect({ ...ActionEvent }).toEqual({
      ACTION_PERFORMED: 1001,
      SHIFT_MASK: 1,
      CTRL_MASK: 2,
      META_MASK: 4,
      ALT_MASK: 8,
    });
    expect([ActionEvent.ACTION_FIRST, ActionEvent.ACTION_LAST]).toEqual([1001, 1001]);
  });

  it.each([
    [[], [0, 0]],
    [[3], [0, 3]],
    [
      [42, 0],
      [42, 0],
    ],
  ])('reads %j after the command as when and modifiers %j', (args, expected) => {
    const event = new ActionEvent('src', 1001, 'go', ...args);
    expect([event.getActionCommand(), event.getWhen(), event.getModifiers()]).toEqual(['go', ...expected]);
  });

  it.each([
    [[1001, 'go', 42, 3], 'ACTION_PERFORMED,cmd=go,when=42,modifiers=Ctrl+Shift'],
    [[1001, 'go', 15], 'ACTION_PERFORMED,cmd=go,when=0,modifiers=Meta+Ctrl+Alt+Shift'],
    [[1001, 'go', 49], 'ACTION_PERFORMED,cmd=go,when=0,modifiers=Shift+Alt Graph+Button1'],
    [[5, null], 'unknown type,cmd=null,when=0,modifiers='],
  ])('prints %j as the JDK does', (args, text) => {
    expect(`${new ActionEvent('src', ...args)}`).toBe(`ActionEvent[${text}] on src`);
  });

  it('refuses a time in the place of the modifiers', () => {
    const time = Date.UTC(2020, 0);
    expect(() => new ActionEvent('src', 1001, 'go', time)).toThrow(/command, when, modifiers/);
    expect(() => new ActionEvent('src', 1001, 'go', 0, time)).toThrow(TypeError);
    expect(new ActionEvent('src', 1001, 'go', time, 0).getWhen()).toBe(time);
  });

  it.each([[['go']], [[1001]], [[1001, 'go', 'ctrl']], [[1001, 'go', NaN, 0]], [[1001, 'go', 0, null]]])(
    'refuses %j',
    (args) => expect(() => new ActionEvent('src', ...args)).toThrow(TypeError),
  );
});
