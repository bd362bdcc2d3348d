import { uniq } from 'es-toolkit';
import { count, listSome, quote, shortId, show } from '../base/text.js';
import { adviceLines, wrap } from '../base/wrap.js';
import type { Change, EditOutcome } from '../edit/outcome.js';
import type { Effects } from '../gerrit/login/effects.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { DuplicateEntry, EditResult } from './edit-result.js';
import { effectCounts, effectLines, effectsHeading, hasEffects } from './effects.js';
import { mistakeLines } from './findings-text.js';
import { MOST_FAILURES_SHOWN, noticeLines, someLines } from './layout.js';
import { mistakesIn } from './mistakes.js';
import type { Colours } from './output.js';
import { readingLines, rehearsalLines } from './people-text.js';
import { undoAdvice } from './pushes.js';
import type { Route } from './routes.js';

const VERBS: Partial<Record<Change['action'], string>> = {
  merge: 'delete a copy of',
  reassign: 'give',
  'remove-email': 'remove the email of',
  'remove-password': 'remove the password of',
};

function changeText({ action, key, newKey, account, newAccount, from, to }: Change): string {
  if (action === 'deactivate' || action === 'activate') return `${action} account ${account}`;
  if (action === 'preferred-email')
    return newKey
      ? `change the preferred email of account ${account} to ${quote(newKey)}`
      : `clear the preferred email of account ${account}, ${quote(key ?? '')}`;
  const subject = [
    key === null ? 'the file' : quote(key),
    newKey && `to ${quote(newKey)}`,
    account !== null && `(account ${account})`,
    newAccount !== undefined && `to account ${newAccount}`,
  ];
  const paths = uniq([from, to]).flatMap((path) => (path === null ? [] : show(path)));
  const showsPaths = key === null || ['move', 'merge', 'recode'].includes(action) || paths[0] === SERVICE_USER_DB;
  return `${VERBS[action] ?? action} ${subject.filter(Boolean).join(' ')}${showsPaths ? `: ${paths.join(' -> ')}` : ''}`;
}

const duplicateText = (entries: DuplicateEntry[]): string =>
  listSome(entries, ({ key, account }) => `${quote(key)} (account ${account})`);

/** The last line of `apply`. */
export function countsLine({ refusal, failures, dryRun, changes }: EditResult, effects: Effects): string {
  if (refusal)
    return `not applied: ${failures.length > 0 ? count(failures.length, 'line fails', 'lines fail') : 'refused as a whole'}`;
  return `${dryRun ? 'dry run' : 'applied'}: ${count(changes.length, 'change')}; ${effectCounts(effects)}`;
}

function outcomeLines(
  { refusal, failures, changes, dryRun, refs, oldCommit, ref, ok, findings }: EditResult,
  outcome: EditOutcome,
): string[] {
  const lead =
    outcome.stoppedEdits.length > 0 ? 'refused, and this run wrote nothing' : 'refused, and nothing was changed';
  const linesOf = ({ message }: EditResult['failures'][number]): string[] => adviceLines(message, '  ', '    ');
  // Each objection to an undo has a command that must be run, so that list is never cut.
  if (refusal && outcome.refusal?.objections)
    return [...adviceLines(refusal, `${lead}: `), ...failures.flatMap(linesOf)];
  if (failures.length > 1) return [`${lead}:`, ...someLines(failures, 'lines that fail', linesOf, MOST_FAILURES_SHOWN)];
  if (refusal) return adviceLines(refusal, `${lead}: `);
  const [first, ...others] = refs;
  if (!first)
    return wrap(
      `nothing ${ok || findings.length === 0 ? 'to do' : 'can be repaired without a person'} in ${ref} at ${shortId(oldCommit)}`,
    );
  const amount = count(changes.length, 'change');
  const where = `on ${show(first.ref)}${others.length > 0 ? `, and on ${count(others.length, 'other ref')}` : ''}`;
  return wrap(
    dryRun
      ? `dry run: would commit ${amount} ${where}; nothing was written`
      : `committed ${amount} as ${shortId(first.newCommit ?? '')} ${where}`,
  );
}

function routeLines({ condition, steps }: Route): string[] {
  if (steps.length === 0) return [];
  return [
    `What remains to do${condition ? ` if Gerrit is ${condition}` : ''}:`,
    ...steps.flatMap((step, place) => adviceLines(step, `  ${place + 1}. `, '     ')),
  ];
}

/** With `lastLine`, the effects are counted there. */
export function* editLines(
  result: EditResult,
  outcome: EditOutcome,
  routes: Route[],
  colours: Colours,
  lastLine?: string,
): Generator<string> {
  const undo = undoAdvice(outcome);
  const findings = outcome.refusal?.objections ? [] : result.findings;
  yield* [
    ...readingLines(result.read),
    ...someLines(result.changes, 'changes', (change) => wrap(changeText(change))),
    ...someLines(result.duplicates, 'names', (entries) => wrap(duplicateText(entries), 'duplicate: ')),
    ...(!result.refusal && !result.ok && findings.length > 0 ? ['These need a person:'] : []),
    ...someLines(mistakesIn(findings), 'findings', (mistake) => mistakeLines(mistake, colours)),
    ...someLines(result.notices, 'notes', (notice) => noticeLines([notice])),
    ...((result.refs.length > 0 || hasEffects(outcome)) && !lastLine ? effectsHeading(outcome, colours) : []),
  ];
  yield* effectLines(outcome);
  yield* [
    ...(result.logins ? rehearsalLines(result.logins, colours) : []),
    ...outcomeLines(result, outcome).map(colours.bold),
    ...(undo ? adviceLines(undo) : []),
    ...routes.flatMap(routeLines),
    ...(lastLine ? [lastLine] : []),
  ];
}
