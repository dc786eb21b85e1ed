import type { Field } from './field.js';
import { LightningEvent } from './lightning-event.js';
import type { Reactor } from './reactor.js';

/** Listens at the three stations of a strike's route, and consumes the strike where asked to. */
export class RouteMonitor {
  consumeInFilter = false;
  consumeInReactor = false;
  private route: string[] = [];

  constructor(field: Field) {
    field.addEventFilter(LightningEvent.ANY, (event) => this.visit('Filter', event, this.consumeInFilter));
    for (const reactor of field.reactors) {
      reactor.addEventHandler(LightningEvent.PLASMA_STRIKE, (event) =>
        this.visit('Handler', event, this.consumeInReactor),
      );
    }
    field.addEventHandler(LightningEvent.ANY, (event) => this.visit('Handler', event, false));
  }

  /** Strikes the reactor, and tells which listeners heard it. */
  strike(reactor: Reactor): { route: string[]; summary: string } {
    this.route = [];
    const event = reactor.strike();
    const outcome = event.isConsumed() ? 'consumed' : 'not consumed';
    return { route: this.route, summary: `${event.eventType} at row ${event.row}, column ${event.column}: ${outcome}` };
  }

  private visit(role: string, event: LightningEvent, consumes: boolean): void {
    if (consumes) event.consume();
    this.route.push(`${role} on ${event.getSource()}${consumes ? ' consumes it' : ''}`);
  }
}
