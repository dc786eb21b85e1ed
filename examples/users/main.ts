import { ApplicationContext, ContextClosedEvent } from 'listener-support/application';
import { GenericEvent } from './generic-event.js';
import { Notifications } from './notifications.js';
import { Person } from './person.js';
import { UserEvent } from './user-event.js';
import { UserListener } from './user-listener.js';
import { UserService } from './user-service.js';

const context = new ApplicationContext();
context.addApplicationListener(UserEvent, new UserListener());
context.addApplicationListener(ContextClosedEvent, () => console.log('Closing'));
context.register(new Notifications());

const users = new UserService(context);
users.signUp('user-1');
users.changePassword('user-1');
context.publishEvent(new GenericEvent(users, new Person('user-2')));
context.publishEvent(new GenericEvent(users, 'maintenance at noon'));

// Closing waits for the welcome mail.
void context.close().then(() => console.log('Closed'));
