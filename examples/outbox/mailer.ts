import type { OrderPlaced } from './order-placed.js';

/** A mail server with moods: it drops the first try for order 1, and refuses order 3 until its address is mended. */
export class Mailer {
  readonly sent = new Set<number>();
  mended = false;

  onApplicationEvent({ orderId }: OrderPlaced, { attempt }: { attempt: number }): void {
    if (orderId === 1 && attempt === 1) throw new Error('the mail server is busy');
    if (orderId === 3 && !this.mended) throw new Error('order 3 has a bad address');
    console.log(`  Mailed order ${orderId} at attempt ${attempt}`);
    this.sent.add(orderId);
  }
}
