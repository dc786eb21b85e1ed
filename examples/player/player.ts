import { ListenerSupport, type ListenerOptions, type Subscription } from 'listener-support';
import type { PlayerListener } from './player-listener.js';

/** Declared as a method, so that a subclass can override it. */
export interface PlayerSource {
  addPlayerListener(listener: PlayerListener, options?: ListenerOptions): Subscription;
}

/** With queueNested, a listener may work the player, and the others still hear everything in order. */
export class Player extends ListenerSupport('Player', { queueNested: true })<PlayerListener, PlayerSource> {
  protected track: string | undefined;
  protected volume = 5;

  constructor(private readonly playlist: string[]) {
    super();
  }

  next(): void {
    const track = this.playlist.shift();
    this.track = track;
    if (track === undefined) this.forEachPlayerListener((listener) => listener.stopped?.());
    else this.forEachPlayerListener((listener) => listener.trackChanged(track));
  }

  setVolume(volume: number): void {
    this.volume = volume;
    this.forEachPlayerListener((listener) => listener.volumeChanged?.(volume));
  }
}
