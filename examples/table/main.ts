import { Sheet } from './sheet.js';
import { GridView, TotalView } from './views.js';

interface Expense {
  readonly title: string;
  readonly amount: number;
}

const sheet = new Sheet<Expense>(
  (expense) => expense.title,
  (expense) => expense.amount,
);
sheet.addTableModelListener(new GridView());
sheet.addTableModelListener(new TotalView(1)); // added last, so called first
sheet.addClosingListener((event) => {
  const blank = event.source.getRows().find((expense) => expense.amount === 0);
  if (blank) console.log(`Veto: ${blank.title} has no amount`);
  return !blank;
});
sheet.addClosingListener(() => {
  console.log('Saving');
  return true;
});

sheet.addRow({ title: 'Train', amount: 80 });
sheet.addRow({ title: 'Hotel', amount: 0 });
console.log(sheet.close() ? 'Closed' : 'Still open');

sheet.setRow(1, { title: 'Hotel', amount: 120 });
sheet.removeRow(0);
console.log(sheet.close() ? 'Closed' : 'Still open');
