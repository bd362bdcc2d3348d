// The refusal of an edit, or the failure of a rehearsal, for the harm that it would do.

import { uniqBy } from 'es-toolkit';
import { commandLine } from '../advice/idguard.js';
import { programName } from '../advice/program.js';
import { Advice } from '../base/advice.js';
import { groupBy } from '../base/collections.js';
import { capitalised, formatNumber, show } from '../base/text.js';
import { sentenceLines } from '../base/wrap.js';
import type { RefusedHarms } from '../check/refused-harms.js';
import type { Reason } from '../harm/reasons.js';
import { reasonOf, reasonsOf } from '../harm/table.js';
import type { Site } from '../site/site.js';
import { describeHarm } from './harm-texts.js';
import { itemLines } from './layout.js';
import type { Shortener } from './shortener.js';

export interface DescribedHarm {
  reason: Reason;
  accounts: number[];
  message: string;
  /** How to avoid the harm. */
  fix: Advice;
  commands: string[];
}

/** The fields that the JSON of an edit and of `logins` have about harm. */
export interface HarmReport {
  /** The values of `--allow` that it would take to go ahead. */
  reasons: Reason[];
  harms: DescribedHarm[];
}

const MOST_LINES = 8;

export function harmReport(site: Site, refused: RefusedHarms | undefined): HarmReport {
  const { harms = [], fullNames } = refused ?? {};
  const who = (account = 0): string => {
    const fullName = fullNames?.get(account);
    return `account ${account}${fullName ? ` (${show(fullName)})` : ''}`;
  };
  const described = harms.map((harm): DescribedHarm => {
    const { message, fix } = describeHarm(harm, { site, who });
    return { reason: reasonOf(harm), accounts: harm.accounts, message, fix, commands: fix.commands };
  });
  const reasons = reasonsOf(harms);
  return { reasons, harms: reasons.flatMap((reason) => described.filter((harm) => harm.reason === reason)) };
}

/** Sums the harms up by the most serious one. */
export function harmSummary({ harms: [first, ...others] }: HarmReport): Advice | undefined {
  const more = others.length > 0 ? ` (and ${formatNumber(others.length)} more)` : '';
  return first && new Advice(`${first.message}${more}. ${capitalised(first.fix.text)}`, ...first.fix.commands);
}

/** For each reason, one section that says what would happen and how to avoid it. */
export function harmSections({ harms }: HarmReport, shortener: Shortener): Iterable<string>[] {
  return [...groupBy(harms, ({ reason }) => reason)].map(([reason, same]) => {
    const fixes = uniqBy(
      same.map(({ fix }) => fix),
      (fix) => fix.toJSON(),
    );
    return [
      `Reason (${reason}):`,
      ...shortener.list(same, MOST_LINES, ({ message }) => itemLines(message)),
      ...shortener.list(fixes, MOST_LINES, (fix) => sentenceLines(fix, '  ', '  ')),
    ];
  });
}

/** `args` are the arguments of the command that was refused. */
export function allowLines({ reasons }: HarmReport, args: string[]): string[] {
  if (reasons.length === 0) return [];
  const flags = reasons.flatMap((reason) => ['--allow', reason]);
  const text = `only if you have checked the above and accept it, add "${flags.join(' ')}"`;
  return sentenceLines(new Advice(text, commandLine(programName(), args, flags)));
}
