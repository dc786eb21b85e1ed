import { AbstractTableModel } from './abstract-table-model.js';

/** Reads one cell from a row. */
export type Column<Row> = (row: Row) => string | number;

/** A table with an object of the type `Row` in each row. */
export class ListTableModel<Row> extends AbstractTableModel {
  private readonly rows: Row[] = [];

  constructor(private readonly columns: readonly Column<Row>[]) {
    super();
  }

  getRowCount(): number {
    return this.rows.length;
  }

  getColumnCount(): number {
    return this.columns.length;
  }

  getValueAt(row: number, column: number): string | number {
    return this.columns[column]!(this.rows[row]!);
  }

  getRows(): readonly Row[] {
    return this.rows;
  }

  addRow(row: Row): void {
    this.fireTableRowInserted(this.rows.push(row) - 1);
  }

  setRow(index: number, row: Row): void {
    this.rows[index] = row;
    this.fireTableRowUpdated(index);
  }

  removeRow(index: number): void {
    this.rows.splice(index, 1);
    this.fireTableRowDeleted(index);
  }
}
