// Puts the results of the comparison of logins into words.

import type { Advice } from '../../base/advice.js';
import { flatMap, groupBy } from '../../base/collections.js';
import { SpooledList } from '../../base/spool.js';
import { quote } from '../../base/text.js';
import { type ComparedLogin, isWorse } from './compare.js';
import { describeLogin, nameOfAttempt } from './describe.js';

/** Ordered from the most to the least severe. */
export const EFFECT_KINDS = ['enters-other', 'locked-out', 'second-account', 'loses'] as const;

export interface Effect {
  kind: (typeof EFFECT_KINDS)[number];
  /** The affected account. For a service user's entry, this is the account that its owners gain access to. */
  account: number;
  message: string;
}

/** Something that many accounts lose for the same reason. */
export interface SharedLoss {
  accounts: number[];
  what: string;
  advice: Advice;
}

/** Lists the effects by their severity, and otherwise in the order in which they were added. */
export class EffectList implements Iterable<Effect> {
  readonly ofKind = Object.fromEntries(EFFECT_KINDS.map((kind) => [kind, new SpooledList()])) as Record<
    Effect['kind'],
    SpooledList<Effect>
  >;

  add(effects: Iterable<Effect>): void {
    for (const effect of effects) this.ofKind[effect.kind].add([effect]);
  }

  *[Symbol.iterator](): Generator<Effect> {
    for (const kind of EFFECT_KINDS) yield* this.ofKind[kind];
  }
}

export interface Effects {
  effects: EffectList;
  sharedLosses: SharedLoss[];
}

/** Gives one message for all the attempts that use the same external ID and have the same result. */
export function describeChanges(
  changes: ComparedLogin[],
  owner = '',
  remarkOn: (change: ComparedLogin) => string = () => '',
): { change: ComparedLogin; message: string }[] {
  if (changes.length === 0) return [];
  // Most results have their own external ID, and need no text to be told apart.
  const groups = flatMap(groupBy(changes, ({ login }) => login.key).values(), (same) =>
    same.length > 1 ? [...groupBy(same, (change) => describeLogin(change.login) + remarkOn(change)).values()] : [same],
  );
  return Array.from(groups, (same) => {
    const [change] = same;
    const attempts = same.map((each) => each.attempt);
    return {
      change,
      message: `${quote(nameOfAttempt(change.attempt))}${owner} ${describeLogin(change.login, attempts)}${remarkOn(change)}`,
    };
  });
}

/** The logins of one account that get worse. Those that new settings rule out are a `SharedLoss` instead. */
export function effectsOfChanges(changes: ComparedLogin[], remarkOn?: (change: ComparedLogin) => string): Effect[] {
  const worse = changes.filter((change) => isWorse(change) && change.result !== 'ruled-out');
  return describeChanges(worse, ` (account ${worse[0]?.account})`, remarkOn).map(({ change, message }) => ({
    kind: change.result as Effect['kind'],
    account: change.account,
    message,
  }));
}
