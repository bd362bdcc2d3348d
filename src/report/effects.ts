import { countBy, partition, sumBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { count, formatNumber } from '../base/text.js';
import { adviceLines, wrap } from '../base/wrap.js';
import { EFFECT_KINDS, type Effect, type Effects } from '../gerrit/login/effects.js';
import { someLines } from './layout.js';
import type { Colours } from './output.js';

interface EffectsJson {
  /** With one for each account of a shared loss. */
  effects: Effect[];
  sharedLosses: { accounts: number; what: string; cure: Advice }[];
}

export function effectsJson({ effects, sharedLosses }: Effects): EffectsJson {
  const each = sharedLosses.flatMap(({ accounts, what }) =>
    accounts.map((account): Effect => ({ kind: 'loses', account, message: `account ${account}: ${what}` })),
  );
  return {
    effects: [...effects, ...each],
    sharedLosses: sharedLosses.map((loss) => ({ ...loss, accounts: loss.accounts.length })),
  };
}

export const hasEffects = ({ effects, sharedLosses }: Effects): boolean => effects.length + sharedLosses.length > 0;

export function effectCounts({ effects, sharedLosses }: Effects): string {
  const amounts = countBy(effects, ({ kind }) => kind);
  amounts.loses = (amounts.loses ?? 0) + sumBy(sharedLosses, ({ accounts }) => accounts.length);
  return EFFECT_KINDS.map((kind) => `${formatNumber(amounts[kind] ?? 0)} ${kind}`).join(', ');
}

export const effectsHeading = (effects: Effects, colours: Colours): string[] =>
  hasEffects(effects)
    ? wrap(effectCounts(effects), 'effects on people: ').map(colours.bold)
    : ['effects on people: none'];

/** What keeps somebody out, or lets somebody in, is never cut. */
export function effectLines({ effects, sharedLosses }: Effects): string[] {
  const [losses, grave] = partition(effects, ({ kind }) => kind === 'loses');
  const linesOf = ({ kind, message }: Effect): string[] => wrap(message, `${kind}: `);
  return [
    // One text for each, as there may be one for every account.
    ...grave.map((effect) => linesOf(effect).join('\n')),
    ...sharedLosses.flatMap(({ accounts, what, cure }) =>
      adviceLines(
        new Advice(`${count(accounts.length, 'account')}: ${what}. ${cure.text}`, ...cure.commands),
        'loses: ',
      ),
    ),
    ...someLines(losses, 'losses', linesOf),
  ];
}
