import { dirname } from 'node:path';
import { Advice } from '../base/advice.js';
import { firstOf, type Listing } from '../base/collections.js';
import { formatNumber } from '../base/text.js';
import { adviceLines, WIDTH } from '../base/wrap.js';

/** Git puts "remote: " before each line of a hook. */
export const HOOK_WIDTH = WIDTH - 'remote: '.length;

export const noticeLines = (notices: Advice[]): string[] => notices.flatMap((notice) => adviceLines(notice, 'note: '));

export const failureLines = (advice: Advice[]): string[] => advice.flatMap((each) => adviceLines(each, 'idguard: '));

/** A pusher has no business with the server's directories. */
export function withoutServerPaths(text: string, dirs: (string | undefined)[] = []): string {
  const known = [...dirs, process.env.GERRIT_SITE, dirname(process.cwd())].filter((dir) => dir && dir.length > 1);
  return known
    .reduce((left: string, dir) => left.replaceAll(`${dir}/`, '/x/'), text)
    .replace(/(?<=^|[\s('"])\/(?:[^\s/]+\/)+/g, '');
}

export function hookFailureLines({ text, commands }: Advice, isForPusher: boolean): string[] {
  const advice = isForPusher ? new Advice(withoutServerPaths(text)) : new Advice(text, ...commands);
  return adviceLines(advice, '', '  ', HOOK_WIDTH - 2).map((line, place) =>
    place === 0 ? `idguard: rejected, because the check could not run:\n  ${line}` : line,
  );
}

const MOST_SHOWN = 50;
/** So many failing lines of a plan fit on one screen. */
export const MOST_FAILURES_SHOWN = 10;

export function someLines<T>(
  items: Listing<T>,
  what: string,
  toLines: (item: T) => string[],
  most = MOST_SHOWN,
): string[] {
  const more = items.length - most;
  return [
    ...firstOf(items, most).flatMap(toLines),
    ...(more > 0 ? [`... and ${formatNumber(more)} more ${what}; --format json lists them all`] : []),
  ];
}
