import { ListenerSupport, type EventListener } from 'listener-support';
import { AWTEvent } from 'listener-support/awt';

const COMPONENT_SHOWN = 102;
const COMPONENT_HIDDEN = 103;

/** Hears a component appear and disappear. */
export interface ComponentListener extends EventListener {
  componentShown?(event: AWTEvent<Component>): void;
  componentHidden?(event: AWTEvent<Component>): void;
}

/** The first mixin: every component has component listeners. */
export class Component extends ListenerSupport('Component')<ComponentListener> {
  constructor(readonly name: string) {
    super();
  }

  setVisible(visible: boolean): void {
    if (visible) this.fireComponentEvent('componentShown', new AWTEvent(this, COMPONENT_SHOWN));
    else this.fireComponentEvent('componentHidden', new AWTEvent(this, COMPONENT_HIDDEN));
  }
}
