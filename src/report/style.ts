// Colours a text report, and keeps it to a screen or two. JSON, CSV, plans and `list` are never shortened.

import type { Listing } from '../base/collections.js';
import { formatNumber } from '../base/messages.js';
import { wrap } from '../base/wrap.js';
import { withHeading } from './layout.js';
import { coloursFor, NO_COLOURS } from './output.js';

export class Style {
  /** True once anything has been left out. */
  hasShortened = false;

  /** `whereIsRest` tells the reader how to see what is left out. Without it, nothing is left out. */
  constructor(
    readonly colours = NO_COLOURS,
    private readonly whereIsRest?: string,
  ) {}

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

  /** A list under a bold heading. */
  section<T>(heading: string, items: Listing<T>, mostLines: number, linesOf: (item: T) => string[]): Iterable<string> {
    return withHeading(this.colours.bold(heading), this.list(items, mostLines, linesOf));
  }
}

/** For a command that can simply be run again with --full. */
export const styleFor = ({ full }: { full?: boolean }): Style =>
  new Style(coloursFor(process.stdout), full ? undefined : 'Add --full to list them all');
