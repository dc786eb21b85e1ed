/** A payload: it knows nothing of events. */
export class Person {
  constructor(readonly name: string) {}
}
