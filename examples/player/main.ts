import { eventsOf } from 'listener-support';
import { Display } from './display.js';
import { ReplayingPlayer } from './replaying-player.js';

const player = new ReplayingPlayer(['Overture', 'Advert', 'Finale']);
eventsOf(player, 'Player').on('trackChanged', (track) => {
  if (track !== 'Advert') return;
  console.log('Skipping the advert');
  player.next();
});
player.next();

console.log('Plugging in the display');
player.addPlayerListener(new Display());

// Without queueNested the display would hear Finale first, and end up showing Advert.
player.next();
player.setVolume(8);
player.next();
