/** The base class that the application's stored objects already have. */
export abstract class Entity {
  constructor(readonly id: number) {}
}
