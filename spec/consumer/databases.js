export { CELLS } from '../databases/libraries.mjs';
