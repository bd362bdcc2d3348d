import { distinct } from '../collections.js';
import type { Change, DuplicateEntry, EditResult } from '../edit/result.js';
import { count, escapeUnprintable, formatNumber, listSome, quote, shortId, show } from '../text.js';
import { findingLines, noticeLines } from './findings-text.js';
import type { Colours } from './output.js';

const MOST_CHANGES_SHOWN = 50;

function changeLine({ action, key, newKey, account, from, to }: Change): string {
  const name = key === null ? 'a note' : quote(key);
  const subject = [name, newKey && `to ${quote(newKey)}`, account !== null && `(account ${account})`]
    .filter(Boolean)
    .join(' ');
  const paths = distinct([from, to])
    .flatMap((path) => (path === null ? [] : show(path)))
    .join(' -> ');
  return `${action} ${subject}: ${paths}${action === 'merge' ? ' is an exact copy of a note that stays' : ''}`;
}

function duplicateLines(entries: DuplicateEntry[], colours: Colours): string[] {
  return [
    `${colours.bold(`${colours.red('error')} duplicate-username:`)} keep one of these`,
    ...entries.flatMap(({ key, account, emails, commands }) => [
      `  ${quote(key)}, account ${account}, ${listSome(emails, show) || 'no email'}. To give it up, one of:`,
      ...commands.map((command) => `    ${command}`),
    ]),
    '',
  ];
}

function outcomeLine({ refusal, changes, dryRun, newCommit, oldCommit, movedRef, ref, ok }: EditResult): string {
  if (refusal !== null) return `refused, and nothing was changed: ${escapeUnprintable(refusal)}`;
  if (movedRef === null)
    return `nothing ${ok ? 'to do' : 'can be repaired without a person'} in ${ref} at ${shortId(oldCommit)}`;
  const amount = count(changes.length, 'change');
  if (dryRun) return `dry run: would commit ${amount} on ${show(movedRef)}; nothing was written`;
  return `committed ${amount} as ${shortId(newCommit ?? '')} on ${show(movedRef)}`;
}

export function editLines(result: EditResult, colours: Colours): string[] {
  const { changes, findings, next, undo } = result;
  const unshown = changes.length - MOST_CHANGES_SHOWN;
  return [
    ...changes.slice(0, MOST_CHANGES_SHOWN).map(changeLine),
    ...(unshown > 0 ? [`... and ${formatNumber(unshown)} more; --format json lists them all`] : []),
    ...result.duplicates.flatMap((entries) => duplicateLines(entries, colours)),
    ...(result.refusal === null && !result.ok ? ['These need a person:'] : []),
    ...findings.flatMap((finding) => findingLines(finding, colours)),
    ...noticeLines(result.notices),
    colours.bold(outcomeLine(result)),
    ...(undo ? [`to undo: ${escapeUnprintable(undo)}`] : []),
    ...(next.length > 0
      ? ['What remains to do:', ...next.map((step, place) => `  ${place + 1}. ${escapeUnprintable(step)}`)]
      : []),
  ];
}
