// The conditions of a plan's line, such as "while 1000042 is inactive", are written in a comment after it, so that the
// line itself remains a valid command.

import { CONDITIONS, type Condition } from '../../edit/needs.js';

const CONDITION = new RegExp(`while (\\d{1,10}) (${CONDITIONS.join('|')})`, 'g');

export const conditionsText = (conditions: Condition[]): string =>
  conditions.map(({ account, holds }) => `while ${account} ${holds}`).join(', ');

export const conditionsIn = (comment: string): Condition[] =>
  [...comment.matchAll(CONDITION)].flatMap(([, account, text]) =>
    CONDITIONS.filter((holds) => holds === text).map((holds) => ({ account: Number(account), holds })),
  );

/**
 * Returns the accounts that a plan from release 0.2.0 describes as inactive. Such a plan has no conditions, so this
 * reads its comments about accounts, which may be wrapped.
 */
export function inactiveInOldPlan(lines: string[]): Set<number> {
  const text = lines.join('\n');
  if (!/^# .* of them still open/m.test(text)) return new Set();
  const accountLines = text.replace(/\n# {5}/g, ' ').matchAll(/^# {3}(\d{1,10}) .*\binactive(?:,|$)/gm);
  return new Set([...accountLines].map(([, account]) => Number(account)));
}
