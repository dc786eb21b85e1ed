import { CorridorLight } from './corridor-light.js';
import { DoorManager } from './door-manager.js';
import { FrontDoor } from './front-door.js';

const manager = new DoorManager();
manager.addDoorListener(new FrontDoor());
manager.addDoorListener(new CorridorLight());

manager.open();
console.log('Walking in');
manager.close();
