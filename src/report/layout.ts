import { dirname } from 'node:path';
import { Advice } from '../base/messages.js';
import { adviceLines, sentenceLines, WIDTH } from '../base/wrap.js';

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
