export { ActionEvent } from './action-event.js';
export type { ActionListener } from './action-listener.js';
export { AWTEvent } from './awt-event.js';
