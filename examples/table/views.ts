import type { TableModelEvent, TableModelListener } from './table-model.js';

/** Shows the row that has changed. */
export class GridView implements TableModelListener {
  tableChanged({ source, type, row }: TableModelEvent): void {
    if (type === 'delete') return console.log(`Grid: delete row ${row}`);
    const cells = Array.from({ length: source.getColumnCount() }, (_, column) => source.getValueAt(row, column));
    console.log(`Grid: ${type} row ${row}: ${cells.join(' | ')}`);
  }
}

/** Shows the sum of one column. */
export class TotalView implements TableModelListener {
  constructor(private readonly column: number) {}

  tableChanged({ source }: TableModelEvent): void {
    let total = 0;
    for (let row = 0; row < source.getRowCount(); row++) total += Number(source.getValueAt(row, this.column));
    console.log(`Total: ${total}`);
  }
}
