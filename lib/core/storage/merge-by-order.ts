import type { Registration } from './registration.js';
import type { Snapshot } from './registry.js';

/** The calls of two lists as one, sorted by `order`. In a tie, those of `first` come first. */
export function mergeByOrder(first: Snapshot, second: Snapshot): Snapshot {
  if (second.length === 0) return first;
  if (first.length === 0) return second;
  // Copied by hand, as a spread or `concat` takes longer than the fire.
  const both = new Array<Registration>(first.length + second.length);
  for (let i = 0; i < both.length; i++) both[i] = i < first.length ? first[i]! : second[i - first.length]!;
  return overtakes(second, first) ? both.sort((a, b) => a.order - b.order) : both;
}

/** Whether `order` puts a call of `later` before one of `earlier`, which must not be empty. */
export function overtakes(later: Snapshot, earlier: Snapshot): boolean {
  return later.length > 0 && later[0]!.order < earlier[earlier.length - 1]!.order;
}
