// A user's code that touches all five entry points.
import { EventObject, ListenerSupport, nextEvent } from 'listener-support';
import { ApplicationContext, EventListener } from 'listener-support/application';
import { ActionEvent, type ActionListener } from 'listener-support/awt';
import { PropertyChangeSupport } from 'listener-support/beans';
import { DispatchSupport, EventType, TypedEvent } from 'listener-support/dispatch';

export class Button extends ListenerSupport('Action', DispatchSupport())<ActionListener> {}

export async function tour(): Promise<string> {
  const heard: unknown[] = [];
  const button = new Button();
  const clicked = nextEvent<ActionEvent>((listener) => button.addActionListener(listener));
  button.fireActionEvent('actionPerformed', new ActionEvent(button, ActionEvent.ACTION_PERFORMED, 'awt'));
  heard.push((await clicked) instanceof EventObject && 'core', (await clicked).getActionCommand());

  const changes = new PropertyChangeSupport<{ text: string }>(button);
  changes.addPropertyChangeListener('text', (event) => heard.push(event.newValue));
  changes.firePropertyChange('text', '', 'beans');

  const type = new EventType('dispatch');
  button.addEventHandler(type, (event) => heard.push(event.getEventType().getName()));
  button.fireEvent(new TypedEvent(type));

  class Order {
    readonly text = 'application';
  }
  class Shop {
    @EventListener(Order)
    onOrder(order: Order): void {
      heard.push(order.text);
    }
  }
  const context = new ApplicationContext({ async: true });
  context.register(new Shop());
  context.publishEvent(new Order());
  await context.close();
  return heard.join(' ');
}
