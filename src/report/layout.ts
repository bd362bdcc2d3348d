import { dirname } from 'node:path';
import type { Listing } from '../base/collections.js';
import { Advice, formatNumber } from '../base/messages.js';
import { adviceLines, sentenceLines, WIDTH, wrap } from '../base/wrap.js';
import { coloursFor, NO_COLOURS } from './output.js';

/** Git puts "remote: " before each line of a hook. */
export const HOOK_WIDTH = WIDTH - 'remote: '.length;

export const noticeLines = (notices: Advice[]): string[] =>
  notices.flatMap((notice) => sentenceLines(notice, 'Note: '));

export const itemLines = (item: Advice | string): string[] => sentenceLines(item, '  - ', '    ');

export const failureLines = (advice: Advice[]): string[] => advice.flatMap((each) => adviceLines(each, 'idguard: '));

/** Removes the directories from absolute paths, because a pusher should not see the server's layout. */
export function withoutServerPaths(text: string, dirs: (string | undefined)[] = []): string {
  const known = [...dirs, process.env.GERRIT_SITE, dirname(process.cwd())].filter((dir) => dir && dir.length > 1);
  return known
    .reduce((result: string, dir) => result.replaceAll(`${dir}/`, '/x/'), text)
    .replace(/(?<=^|[\s('"])\/(?:[^\s/]+\/)+/g, '');
}

export function hookFailureLines({ text, commands }: Advice, isForPusher: boolean): string[] {
  const advice = isForPusher ? new Advice(withoutServerPaths(text)) : new Advice(text, ...commands);
  return adviceLines(advice, '', '  ', HOOK_WIDTH - 2).map((line, index) =>
    index === 0 ? `idguard: rejected, because the check could not run:\n  ${line}` : line,
  );
}

/** Puts an empty line between the sections that have any lines. */
export function* sections(...all: Iterable<string>[]): Generator<string> {
  let hasLines = false;
  for (const section of all)
    for (const line of hasLines ? withHeading('', section) : section) {
      hasLines = true;
      yield line;
    }
}

/** Prints the heading only if there are lines below it. */
export function* withHeading(heading: string, lines: Iterable<string>): Generator<string> {
  let isFirstLine = true;
  for (const line of lines) {
    if (isFirstLine) yield heading;
    isFirstLine = false;
    yield line;
  }
}

/** Colours a text report, and keeps it to a screen or two. JSON, CSV, plans and `list` are never shortened. */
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
