import { Async, EventListener, Order, withPayload } from 'listener-support/application';
import { GenericEvent } from './generic-event.js';
import { Person } from './person.js';
import { UserEvent } from './user-event.js';

/** Listeners by decorator. */
export class Notifications {
  @EventListener(UserEvent)
  @Order(2)
  count(event: UserEvent): void {
    console.log(`Order 2: counted event ${event.eventId}`);
  }

  @EventListener(UserEvent)
  @Order(1)
  audit(event: UserEvent): void {
    console.log(`Order 1: audited event ${event.eventId}`);
  }

  @EventListener(UserEvent, { condition: (event) => event.eventId === 102 })
  alert(event: UserEvent): void {
    console.log(`Only for 102: ${event.message}`);
  }

  @EventListener(UserEvent, { condition: (event) => event.eventId === 101 })
  @Async()
  async sendWelcomeMail(event: UserEvent): Promise<void> {
    await new Promise((resolve) => setTimeout(resolve, 20));
    console.log(`Async: welcome mail sent, as ${event.message}`);
  }

  @EventListener(withPayload(GenericEvent, Person))
  onPerson(event: GenericEvent<Person>): void {
    console.log(`Generic event of a Person: ${event.payload.name}`);
  }

  @EventListener(withPayload(GenericEvent, String))
  onText(event: GenericEvent<string>): void {
    console.log(`Generic event of a string: ${event.payload}`);
  }
}
