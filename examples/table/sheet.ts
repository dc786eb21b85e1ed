import { EventObject, ProtectedListenerSupport, type EventListener } from 'listener-support';
import { ListTableModel, type Column } from './list-table-model.js';

/** Is asked before a sheet closes. */
export interface ClosingListener<Row> extends EventListener {
  mayClose(event: EventObject<Sheet<Row>>): boolean;
}

/**
 * A table that can be closed. The third type argument passes `Row` on to the generic base, and `<never>` lets the base's
 * constructor take the columns of any row.
 */
export class Sheet<Row> extends ProtectedListenerSupport('Closing', ListTableModel<never>)<
  ClosingListener<Row>,
  object,
  ListTableModel<Row>
> {
  constructor(...columns: Column<Row>[]) {
    super(columns);
  }

  /** Drops the views, unless a listener vetoes. The listeners after a veto are not asked. */
  close(): boolean {
    const event = new EventObject(this);
    for (const listener of this.listenerList('Closing').snapshot()) {
      if (!listener.mayClose(event)) return false;
    }
    this.removeAllTableModelListeners();
    return true;
  }
}
