import { EventType, TypedEvent } from 'listener-support/dispatch';

/** Lightning hits the reactor in a row and a column. */
export class LightningEvent extends TypedEvent {
  static override readonly ANY = new EventType<LightningEvent>(TypedEvent.ANY, 'LIGHTNING');
  static readonly PLASMA_STRIKE = new EventType<LightningEvent>(LightningEvent.ANY, 'PLASMA_STRIKE');

  constructor(
    readonly row: number,
    readonly column: number,
  ) {
    super(LightningEvent.PLASMA_STRIKE);
  }
}
