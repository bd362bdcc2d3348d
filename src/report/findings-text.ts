import { uniq } from 'es-toolkit';
import type { Advice } from '../base/advice.js';
import { groupBy } from '../base/collections.js';
import { count, formatNumber, listSome, quote, shortId, show } from '../base/text.js';
import { adviceLines, WIDTH, wrap } from '../base/wrap.js';
import { skippedTexts } from '../check/findings.js';
import { noticeLines } from './layout.js';
import { type Mistake, mistakesIn } from './mistakes.js';
import type { Colours } from './output.js';
import type { Report } from './types.js';

function othersText({ keys: [ownKey], others }: Mistake): string {
  const texts = [...groupBy(others, ({ rule }) => rule)].map(([rule, findings]) => {
    const keys = uniq(findings.flatMap(({ keys }) => keys.slice(0, 1)));
    return keys.some((key) => key !== ownKey) ? `${rule} of ${listSome(keys, quote)}` : rule;
  });
  return texts.join('; ');
}

export function mistakeLines(mistake: Mistake, colours: Colours, width = WIDTH): string[] {
  const { severity, rule, message, commit, path, ref, fix, evidence = [], others } = mistake;
  const paint = severity === 'error' ? colours.red : colours.yellow;
  const heading = `${severity} ${rule}:`;
  const [first = '', ...rest] = wrap(message, `${heading} `, '  ', width);
  const place = [commit && shortId(commit), path === null ? ref : show(path)].filter(Boolean).join(' ');
  return [
    colours.bold(`${paint(severity)} ${rule}:`) + first.slice(heading.length),
    ...rest,
    ...evidence.flatMap((line) => wrap(line, '  who ', '      ', width)),
    `  at  ${place}`,
    ...(others.length > 0 ? wrap(othersText(mistake), '  and ', '      ', width) : []),
    ...adviceLines(fix, '  fix ', '      ', width),
  ];
}

export const tally = ({ errors, warnings }: Pick<Report, 'errors' | 'warnings'>): string =>
  `${count(errors, 'error')}, ${count(warnings, 'warning')}`;

export const modeText = ({ mode, modeSource }: Pick<Report, 'mode' | 'modeSource'>): string =>
  `mode ${mode} (${modeSource === 'default' ? 'the default' : `from ${modeSource}`})`;

export function checkedLines(report: Pick<Report, 'checked' | 'mode' | 'modeSource'>): string[] {
  return report.checked.flatMap(({ ref, commit, source, since }) => {
    const found = source === ref ? '' : ` (${show(source)})`;
    return wrap(
      `checked ${ref} at ${shortId(commit ?? '')}${found}${since ? ` since ${shortId(since)}` : ''}, ${modeText(report)}`,
    );
  });
}

export function checkLines(report: Report<Advice>, colours: Colours): string[] {
  return [
    ...mistakesIn(report.findings).flatMap((mistake) => [...mistakeLines(mistake, colours), '']),
    ...(report.omitted > 0
      ? [`${formatNumber(report.omitted)} more are not listed. Mend these, and check again.`]
      : []),
    ...checkedLines(report),
    ...skippedTexts(report.skipped).flatMap((text) => wrap(text)),
    ...noticeLines(report.notices),
    ...Object.entries(report.counts).map(([rule, amount]) => `${formatNumber(amount).padStart(9)} ${rule}`),
    (report.ok ? colours.green : colours.red)(tally(report)),
  ];
}
