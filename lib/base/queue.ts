interface Link<T> {
  readonly item: T;
  next: Link<T> | undefined;
}

/** First in, first out, in constant time: an array's `shift` is linear once the array is large. */
export class Queue<T> {
  size = 0;
  private first: Link<T> | undefined = undefined;
  private last: Link<T> | undefined = undefined;

  push(item: T): void {
    const link: Link<T> = { item, next: undefined };
    if (this.last) this.last.next = link;
    else this.first = link;
    this.last = link;
    this.size++;
  }

  /** The item at the front. The queue must not be empty. */
  peek(): T {
    return this.first!.item;
  }

  /** Takes the item at the front. The queue must not be empty. */
  shift(): T {
    const { item, next } = this.first!;
    this.first = next;
    if (--this.size === 0) this.last = undefined;
    return item;
  }
}
