import { ProtectedListenerSupport } from 'listener-support';
import { TableModelEvent, type TableModel, type TableModelListener } from './table-model.js';

/** As in Swing: anybody may listen, only a subclass may fire, and the last listener is called first. */
export abstract class AbstractTableModel
  extends ProtectedListenerSupport('TableModel', { lastFirst: true, allowDuplicates: true })<TableModelListener>
  implements TableModel
{
  abstract getRowCount(): number;
  abstract getColumnCount(): number;
  abstract getValueAt(row: number, column: number): string | number;

  protected fireTableRowInserted(row: number): void {
    this.fireTableChanged(new TableModelEvent(this, 'insert', row));
  }

  protected fireTableRowUpdated(row: number): void {
    this.fireTableChanged(new TableModelEvent(this, 'update', row));
  }

  protected fireTableRowDeleted(row: number): void {
    this.fireTableChanged(new TableModelEvent(this, 'delete', row));
  }

  protected fireTableChanged(event: TableModelEvent): void {
    this.listenerList('TableModel').forEach((listener) => listener.tableChanged(event));
  }
}
