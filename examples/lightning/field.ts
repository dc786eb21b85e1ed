import { DispatchSupport } from 'listener-support/dispatch';
import { Reactor } from './reactor.js';

/** The number of rows, and of columns. */
export const SIZE = 10;

/** The root of the tree, with its reactors row by row. */
export class Field extends DispatchSupport() {
  readonly reactors: readonly Reactor[] = Array.from(
    { length: SIZE * SIZE },
    (_, index) => new Reactor(this, Math.floor(index / SIZE), index % SIZE),
  );

  override toString(): string {
    return 'field';
  }
}
