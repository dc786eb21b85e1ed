import { ListenerSupport } from 'listener-support';
import { ActionEvent, type ActionListener } from 'listener-support/awt';
import { Component } from './component.js';

/** A component with action listeners. As in AWT, a listener that is added twice is called twice. */
export class Button extends ListenerSupport('Action', Component, { allowDuplicates: true })<ActionListener> {
  constructor(
    label: string,
    private readonly command: string,
  ) {
    super(label);
  }

  click(): void {
    this.fireActionEvent('actionPerformed', new ActionEvent(this, ActionEvent.ACTION_PERFORMED, this.command));
  }
}
