export { Turns, UnderWay } from '../../core/extension.js';
