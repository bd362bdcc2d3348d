// Keeps a text report on a large site to a screen or two. JSON, CSV, plans and `list` never pass through here.

import type { Listing } from '../base/collections.js';
import { formatNumber } from '../base/messages.js';
import { wrap } from '../base/wrap.js';

export class Shortener {
  /** True once anything has been left out. */
  hasShortened = false;

  /** `whereIsRest` tells the reader how to see what is left out. Without it, nothing is left out. */
  constructor(private readonly whereIsRest?: string) {}

  get showsAll(): boolean {
    return this.whereIsRest === undefined;
  }

  /** Returns the lines that say what is left out, and where to find it. */
  omit(what: string, indent = ''): string[] {
    this.hasShortened = true;
    return wrap(`${what}. ${this.whereIsRest}.`, indent, '  ');
  }

  /** Lists items until they fill about `mostLines`, and counts the rest. A single last item is never left out. */
  *list<T>(items: Listing<T>, mostLines: number, linesOf: (item: T) => string[]): Generator<string> {
    let itemsLeft = items.length;
    let linesLeft = mostLines;
    for (const item of items) {
      if (!this.showsAll && linesLeft <= 0 && itemsLeft > 1)
        return yield* this.omit(`... and ${formatNumber(itemsLeft)} more`, '  ');
      const lines = linesOf(item);
      yield* lines;
      linesLeft -= lines.length;
      itemsLeft--;
    }
  }
}

/** For a command that can simply be run again with --full. */
export const shortenerFor = ({ full }: { full?: boolean }): Shortener =>
  new Shortener(full ? undefined : 'Add --full to list them all');
