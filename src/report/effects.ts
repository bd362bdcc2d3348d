import { countBy, sumBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { count, formatNumber } from '../base/text.js';
import { adviceLines, wrap } from '../base/wrap.js';
import { EFFECT_KINDS, type Effect, type Effects } from '../gerrit/login/effects.js';
import { someLines } from './layout.js';
import type { Colours } from './output.js';

interface EffectsJson {
  /** With one for each account of a shared loss. */
  effects: Iterable<Effect> & { toJSON(): Effect[] };
  sharedLosses: { accounts: number; what: string; cure: Advice }[];
}

export function effectsJson({ effects, sharedLosses }: Effects): EffectsJson {
  function* all(): Generator<Effect> {
    yield* effects;
    for (const { accounts, what } of sharedLosses)
      for (const account of accounts) yield { kind: 'loses', account, message: `account ${account}: ${what}` };
  }
  return {
    effects: { [Symbol.iterator]: all, toJSON: () => [...all()] },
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
export function* effectLines({ effects, sharedLosses }: Effects): Generator<string> {
  const linesOf = ({ kind, message }: Effect): string[] => wrap(message, `${kind}: `);
  for (const effect of effects) if (effect.kind !== 'loses') yield* linesOf(effect);
  for (const { accounts, what, cure } of sharedLosses)
    yield* adviceLines(
      new Advice(`${count(accounts.length, 'account')}: ${what}. ${cure.text}`, ...cure.commands),
      'loses: ',
    );
  yield* someLines(
    effects.filter(({ kind }) => kind === 'loses'),
    'losses',
    linesOf,
  );
}
