import { EventObject, type EventListener } from 'listener-support';

/** What a view reads of a table. */
export interface TableModel {
  getRowCount(): number;
  getColumnCount(): number;
  getValueAt(row: number, column: number): string | number;
}

/** A row was inserted, updated or deleted. */
export class TableModelEvent extends EventObject<TableModel> {
  constructor(
    source: TableModel,
    readonly type: 'insert' | 'update' | 'delete',
    readonly row: number,
  ) {
    super(source);
  }
}

/** Hears of each change to a table. */
export interface TableModelListener extends EventListener {
  tableChanged(event: TableModelEvent): void;
}
