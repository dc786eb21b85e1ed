/** An order has been placed. */
export class OrderPlaced {
  constructor(readonly orderId: number) {}

  /** What is stored comes back as `unknown`, as another version of the program may have written it. */
  static decode(data: unknown): OrderPlaced {
    const { id } = Object(data) as { id?: unknown };
    if (typeof id !== 'number') throw new TypeError('An order needs a numeric id.');
    return new OrderPlaced(id);
  }
}
