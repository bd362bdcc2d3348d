import { setFlagsFromString } from 'node:v8';

/**
 * Call this after Node's own modules are loaded. Once a V8 flag has changed, Node has to recompile each one that it
 * loads.
 */
export function tuneHeap(): void {
  // V8 concludes from the first batches of a scan that batches live long, and allocates all later ones in the old
  // generation, at twice the cost.
  // Without this flag and the lower priority of git in cat-file.ts, a full check takes 20% longer.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // By default, the heap of a large migration grows to more than twice the memory that is in use.
  setFlagsFromString('--heap-growing-percent=20');
}
