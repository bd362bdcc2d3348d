import { sortBy, uniq } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { count, formatNumber, quote } from '../../base/text.js';
import { foldedName, nameOf } from '../../gerrit/key.js';
import { accountOf, isReadable } from '../../gerrit/note.js';
import type { Fault } from '../../rules/faults.js';
import type { PlanEntry } from '../entry.js';
import { holdersOf } from './remedies.js';

const MOST_SUBJECTS = 6;

const subjectOf = ({ rule, notes: [note], identity, group }: Fault): string =>
  group && note && isReadable(note) && note.content.scheme && rule !== 'duplicate-email'
    ? foldedName(note.content.key)
    : `${rule} ${identity}`;

function summaryOf(sameSubject: [Fault, ...Fault[]]): string {
  const [first] = sameSubject;
  if (first.rule === 'duplicate-email')
    return `${count(holdersOf(first).length, 'account has', 'accounts have')} the email address ${quote(first.identity)}`;
  const names = uniq(
    sortBy(
      sameSubject.flatMap(({ notes }) => notes.filter(isReadable)),
      [accountOf],
    ).map(({ content }) => nameOf(content.key)),
  );
  return first.group && names.length > 1
    ? `${names.slice(0, 5).map(quote).join(' and ')} differ only in case`
    : first.message;
}

export function headlineOf(faults: Fault[], matchTexts: string[] = []): Pick<PlanEntry, 'headline' | 'details'> {
  const summaries = [...[...groupBy(faults, subjectOf).values()].map(summaryOf), ...matchTexts];
  const more = summaries.length > MOST_SUBJECTS ? [`and ${formatNumber(summaries.length - MOST_SUBJECTS)} more`] : [];
  const [headline = 'an external ID is stored more than once', ...details] = [
    ...summaries.slice(0, MOST_SUBJECTS),
    ...more,
  ];
  return { headline, details };
}
