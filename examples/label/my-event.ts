import { EventType, TypedEvent } from 'listener-support/dispatch';

/** A custom event that carries a text. */
export class MyEvent extends TypedEvent {
  static readonly MY_EVENT = new EventType<MyEvent>('MY_EVENT');

  constructor(readonly text: string) {
    super(MyEvent.MY_EVENT);
  }
}
