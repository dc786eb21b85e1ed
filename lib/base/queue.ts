interface Link<T> {
  readonly item: T;
  next: Link<T> | undefined;
}

/** First in, first out, in constant time: an array's `shift` is linear once the array is large. */
export class Queue<T> {
  size = 0;
  private first: Link<T> | undefined = undefined;
  private last: Link<T> | undefined = undefined;

  static of<T>(...items: T[]): Queue<T> {
    const queue = new Queue<T>();
    for (const item of items) queue.push(item);
    return queue;
  }

  push(item: T): void {
    const link: Link<T> = { item, next: undefined };
    if (this.last) this.last.next = link;
    else this.first = link;
    this.last = link;
    this.size++;
  }

  /** Puts an item ahead of all others. */
  unshift(item: T): void {
    this.first = { item, next: this.first };
    this.last ??= this.first;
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
