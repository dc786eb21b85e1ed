import { EventException } from 'listener-support';
import { SaveEvent } from './save-event.js';

// Cancelling is a verdict for the caller: later callbacks still run.
SaveEvent.SAVE.addCallback((event) => {
  if (event.file === 'locked.txt') event.cancel();
});
// Stopping is the reverse: no verdict, but nobody else hears.
SaveEvent.SAVE.addCallback((event) => {
  if (event.file === 'scratch.tmp') event.stopPropagation();
});
for (const plugin of ['spell check', 'backup']) {
  SaveEvent.SAVE.addCallback((event) => {
    if (event.file === 'broken.txt') throw new Error(`${plugin} failed`);
  });
}
SaveEvent.SAVE.addCallback((event) => console.log(`Audit: ${event.file}`));

for (const file of ['notes.txt', 'locked.txt', 'scratch.tmp', 'broken.txt']) {
  try {
    const event = SaveEvent.SAVE.trigger(new SaveEvent(file));
    console.log(`${event.isCancelled() ? 'Cancelled' : 'Saved'} ${file}`);
  } catch (error) {
    if (!(error instanceof EventException)) throw error;
    console.log(`Not saved ${file}: ${error.errors.join(', ')}`);
  }
}
