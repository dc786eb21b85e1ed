import { ListenerSupport, type EventListener } from 'listener-support';
import { AWTEvent } from 'listener-support/awt';
import { Component } from './component.js';

const WINDOW_OPENED = 200;
const WINDOW_CLOSING = 201;
const WINDOW_CLOSED = 202;

/** The methods are optional, so the interface is its own WindowAdapter. */
export interface WindowListener extends EventListener {
  windowOpened?(event: AWTEvent<Frame>): void;
  windowClosing?(event: AWTEvent<Frame>): void;
  windowClosed?(event: AWTEvent<Frame>): void;
}

/** A second mixin on top of the first: a frame has component listeners and window listeners. */
export class Frame extends ListenerSupport('Window', Component)<WindowListener> {
  private readonly children: Component[] = [];

  add(child: Component): void {
    this.children.push(child);
  }

  open(): void {
    for (const component of [...this.children, this]) component.setVisible(true);
    this.fireWindowEvent('windowOpened', new AWTEvent(this, WINDOW_OPENED));
  }

  close(): void {
    this.fireWindowEvent('windowClosing', new AWTEvent(this, WINDOW_CLOSING));
    for (const component of [...this.children, this]) component.setVisible(false);
    this.fireWindowEvent('windowClosed', new AWTEvent(this, WINDOW_CLOSED));
  }
}
