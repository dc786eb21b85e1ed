import { Socket } from 'node:net';

/** The sockets of one pg-boss, made for pg's option `stream`. pg itself waits for a silent server to close its side. */
export class Sockets {
  private readonly open = new Set<Socket>();
  private isDestroyed = false;

  create(): Socket {
    const socket = new Socket();
    this.open.add(socket.once('close', () => this.open.delete(socket)));
    // Not at once, as pg has yet to call `connect`, which would revive the socket.
    if (this.isDestroyed) void Promise.resolve().then(() => socket.destroy());
    return socket;
  }

  /** Destroys the open sockets, and every later one. */
  destroy(): void {
    this.isDestroyed = true;
    for (const socket of this.open) socket.destroy();
  }
}
