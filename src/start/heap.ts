import { setFlagsFromString } from 'node:v8';

/** Has to come late: once a flag has changed, Node compiles each of its own modules anew. */
export function tuneHeap(): void {
  // V8 takes the first batches of a scan for long-lived, and then puts all later ones in the old heap, at twice the cost.
  // Without this and the lower priority of git in cat-file.ts, an audit takes a fifth longer.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Left alone, the heap of a large migration grows to more than twice what is in use.
  setFlagsFromString('--heap-growing-percent=20');
}
