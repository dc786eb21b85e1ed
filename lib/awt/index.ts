export { ActionEvent, type ActionListener } from './action-event.js';
export { AWTEvent } from './awt-event.js';
