// Puts the results of the comparison of logins into words.
import { distinct, flatMap, groupBy } from '../../base/collections.js';
import { type Advice, quote } from '../../base/messages.js';
import { SpooledList } from '../../base/spool.js';
import { describeNote } from '../note.js';
import { type ComparedLogin, isWorse } from './compare.js';
import type { Attempt, Login } from './types.js';

const WAY_NAMES = { web: 'on the web', http: 'over HTTP', ssh: 'over SSH' };

const describeWay = ({ way, hasDirectoryPassword }: Attempt): string =>
  hasDirectoryPassword ? "over HTTP with the directory's password" : WAY_NAMES[way];

/** The name that a person types, or the external ID that their provider sends. */
export const nameOfAttempt = ({ key, name }: Attempt): string => key ?? name;

/** Continues a sentence that starts with a person's login name. It names the ways of logging in of the `attempts`. */
export function describeLogin(login: Login, attempts: Attempt[] = []): string {
  const ways = distinct(attempts.map(describeWay)).join(login.outcome === 'refused' ? ' or ' : ' and ');
  const how = ways && ` ${ways}`;
  if (login.outcome === 'refused') {
    const condition = login.provided ? `, assuming that ${login.provided}` : '';
    const otherwise = login.otherwise ? `. Otherwise the user ${describeLogin(login.otherwise)}` : '';
    return `cannot log in${how}, because ${login.reason()}${condition}${otherwise}`;
  }
  const result = login.outcome === 'reaches' ? `logs in to account ${login.account}` : 'gets a new, empty account';
  const condition = login.provided ? `, if ${login.provided}` : '';
  const duplicate = login.duplicates
    ? `. That login adds an external ID that differs only in case from ${describeNote(login.duplicates)}`
    : '';
  return `${result}${how}${condition}${duplicate}`;
}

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
