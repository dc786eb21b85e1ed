import { LOWEST_PRECEDENCE, type ListenerOptions } from '../options/listener-options.js';
import { OptionGuard } from './option-guard.js';
import type { Subscription } from './subscription.js';

let created = 0;

/** A guard that knows its place in the calling order across lists, so that their snapshots can be merged. */
export class RankedGuard extends OptionGuard {
  readonly order: number;
  readonly serial = created++;

  constructor(subscription: Subscription, listener: object, options: ListenerOptions) {
    super(subscription, listener, options);
    this.order = options.order ?? LOWEST_PRECEDENCE;
  }
}

/** Merges two snapshots in linear time. If one is empty, the other is returned as it is. */
export function mergeRanked<G extends RankedGuard>(left: readonly G[], right: readonly G[]): readonly G[] {
  if (right.length === 0) return left;
  if (left.length === 0) return right;
  const merged: G[] = [];
  let next = 0;
  for (const guard of left) {
    while (next < right.length && precedes(right[next]!, guard)) merged.push(right[next++]!);
    merged.push(guard);
  }
  while (next < right.length) merged.push(right[next++]!);
  return merged;
}

function precedes(a: RankedGuard, b: RankedGuard): boolean {
  return a.order === b.order ? a.serial < b.serial : a.order < b.order;
}
