import type { ListenerOptions, Subscription } from 'listener-support';
import type { PlayerListener } from './player-listener.js';
import { Player } from './player.js';

/** Tells each new listener the present state. */
export class ReplayingPlayer extends Player {
  override addPlayerListener(listener: PlayerListener, options?: ListenerOptions): Subscription {
    const subscription = super.addPlayerListener(listener, options);
    listener.volumeChanged?.(this.volume);
    if (this.track !== undefined) listener.trackChanged(this.track);
    return subscription;
  }
}
