import { ApplicationEvent } from 'listener-support/application';

/** Something happened to a user. */
export class UserEvent extends ApplicationEvent {
  constructor(
    source: unknown,
    readonly message: string,
    readonly eventId: number,
  ) {
    super(source);
  }
}
