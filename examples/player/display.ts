import type { PlayerListener } from './player-listener.js';

/** Shows what is playing. */
export class Display implements PlayerListener {
  trackChanged(track: string): void {
    console.log(`Display: ${track}`);
  }

  volumeChanged(volume: number): void {
    console.log(`Display: volume ${volume}`);
  }

  stopped(): void {
    console.log('Display: stopped');
  }
}
