import type { EventListener } from 'listener-support';

/** Hears a player. A listener implements the optional methods that it needs, as with Java's adapter classes. */
export interface PlayerListener extends EventListener {
  trackChanged(track: string): void;
  volumeChanged?(volume: number): void;
  stopped?(): void;
}
