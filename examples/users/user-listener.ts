import type { ApplicationListener } from 'listener-support/application';
import type { UserEvent } from './user-event.js';

/** A listener by interface. Having no order, it runs after those that have one. */
export class UserListener implements ApplicationListener<UserEvent> {
  onApplicationEvent(event: UserEvent): void {
    console.log(`Listener: ${event.message}`);
  }
}
