import { EventType, TypedEvent } from 'listener-support/dispatch';

/** A document is about to be saved. */
export class SaveEvent extends TypedEvent {
  static readonly SAVE = EventType.builder('document.save', SaveEvent).cancellable().canStopPropagation().build();

  constructor(readonly file: string) {
    super(SaveEvent.SAVE);
  }
}
