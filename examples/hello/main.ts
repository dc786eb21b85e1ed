import { ListenerSupport, type EventListener } from 'listener-support';

interface HelloListener extends EventListener {
  someoneSaidHello(): void;
}

class Initiator extends ListenerSupport()<HelloListener> {
  sayHello(): void {
    console.log('Hello!');
    this.forEachListener((listener) => listener.someoneSaidHello());
  }
}

class Responder implements HelloListener {
  someoneSaidHello(): void {
    console.log('Hello there!');
  }
}

const initiator = new Initiator();
initiator.addListener(new Responder());
initiator.sayHello();
