import { groupBy } from '../collections.js';
import { count, escapeUnprintable, formatNumber, shortId, show } from '../text.js';
import type { Colours } from './output.js';
import type { Finding, Report } from './types.js';

export function findingLines({ severity, rule, message, commit, path, ref, fix }: Finding, colours: Colours): string[] {
  const paint = severity === 'error' ? colours.red : colours.yellow;
  const place = [commit && shortId(commit), path === null ? ref : show(path)].filter(Boolean).join(' ');
  return [
    `${colours.bold(`${paint(severity)} ${rule}:`)} ${message}`,
    `  ${colours.dim('at')}  ${place}`,
    `  ${colours.dim('fix')} ${fix}`,
  ];
}

export const noticeLines = (notices: string[]): string[] =>
  notices.map((notice) => `note: ${escapeUnprintable(notice)}`);

export function skippedLines({ skipped }: Pick<Report, 'skipped'>): string[] {
  return [...groupBy(skipped, ({ reason }) => reason)].map(
    ([reason, rules]) => `skipped ${rules.map(({ rule }) => rule).join(', ')}: ${escapeUnprintable(reason)}`,
  );
}

export const tally = ({ errors, warnings }: Pick<Report, 'errors' | 'warnings'>): string =>
  `${count(errors, 'error')}, ${count(warnings, 'warning')}`;

export const modeText = ({ mode, modeSource }: Pick<Report, 'mode' | 'modeSource'>): string =>
  `mode ${mode} (${modeSource === 'default' ? 'the default' : `from ${escapeUnprintable(modeSource)}`})`;

export function checkedLines(report: Pick<Report, 'checked' | 'mode' | 'modeSource'>): string[] {
  return report.checked.map(({ ref, commit, source, since }) => {
    const found = source === ref ? '' : ` (${show(source)})`;
    return `checked ${ref} at ${shortId(commit ?? '')}${found}${since ? ` since ${shortId(since)}` : ''}, ${modeText(report)}`;
  });
}

export function checkLines(report: Report, colours: Colours): string[] {
  return [
    ...report.findings.flatMap((finding) => [...findingLines(finding, colours), '']),
    ...(report.omitted > 0
      ? [`${formatNumber(report.omitted)} more are not listed. Mend these, and check again.`]
      : []),
    ...checkedLines(report),
    ...skippedLines(report),
    ...noticeLines(report.notices),
    (report.ok ? colours.green : colours.red)(tally(report)),
  ];
}
