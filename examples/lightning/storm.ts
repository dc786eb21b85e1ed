import type { Field } from './field.js';
import type { Reactor } from './reactor.js';

/** Picks reactors at random, the same ones for the same seed. */
export class Storm {
  constructor(
    private readonly field: Field,
    private seed: number,
  ) {}

  nextTarget(): Reactor {
    // The Lehmer generator MINSTD.
    this.seed = (this.seed * 48271) % 2147483647;
    return this.field.reactors[this.seed % this.field.reactors.length]!;
  }
}
