import { PayloadApplicationEvent } from 'listener-support/application';

/** One class of event for many classes of payload. */
export class GenericEvent<T> extends PayloadApplicationEvent<T> {}
