import type { ApplicationEventPublisher } from 'listener-support/application';
import { UserEvent } from './user-event.js';

/** Publishes what happens, and knows none of the listeners. */
export class UserService {
  constructor(private readonly publisher: ApplicationEventPublisher) {}

  signUp(name: string): void {
    this.publisher.publishEvent(new UserEvent(this, `${name} signed up`, 101));
  }

  changePassword(name: string): void {
    this.publisher.publishEvent(new UserEvent(this, `${name} changed the password`, 102));
  }
}
