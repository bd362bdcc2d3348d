// Puts the results of the comparison of logins into words.

import type { Advice } from '../../base/advice.js';
import { flatMap, groupBy } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import type { ComparedLogin } from './compare.js';
import { isWorse } from './compare.js';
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

export interface Effects {
  effects: Effect[];
  sharedLosses: SharedLoss[];
}

/** Gives one message for all the attempts that use the same external ID and have the same result. */
export function describeChanges(
  changes: ComparedLogin[],
  owner = '',
  remarkOn: (change: ComparedLogin) => string = () => '',
): { change: ComparedLogin; message: string }[] {
  if (changes.length === 0) return [];
  const remarked = changes.map((change) => ({ change, remark: remarkOn(change) }));
  const groups = groupBy(remarked, ({ change: { login }, remark }) => `${login.key} ${describeLogin(login)}${remark}`);
  return [...groups.values()].map((same) => {
    const [{ change, remark }] = same;
    const attempts = same.map((each) => each.change.attempt);
    const message = `${quote(nameOfAttempt(change.attempt))}${owner} ${describeLogin(change.login, attempts)}${remark}`;
    return { change, message };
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

export const sortBySeverity = (effects: Effect[]): Effect[] =>
  flatMap(EFFECT_KINDS, (kind) => effects.filter((effect) => effect.kind === kind));
