// What to do about a login that does not reach an account.

import { accountRemoval, type Command, FIX } from '../advice/edit.js';
import { accessTo, activeAdvice } from '../advice/gerrit.js';
import { idguardCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { quote } from '../base/text.js';
import { survivorsFirst } from '../gerrit/account.js';
import { nameOf, prefixOf, trimmedKey } from '../gerrit/key.js';
import { isUnreachable } from '../gerrit/login/attempts.js';
import type { Attempt, Login, Refused } from '../gerrit/login/types.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { accountOf, describeNote, isReadable, preferSpelling, type ReadableNote, takesKey } from '../gerrit/note.js';
import { isLive, needsRepair } from '../gerrit/placement.js';
import type { Site } from '../site/site.js';
import type { Surroundings } from './surroundings.js';

interface Trouble {
  site: Site;
  around: Surroundings;
  attempt: Attempt;
  login: Login;
}

const advise = ({ site }: Trouble, text: string, command: Command): Advice =>
  new Advice(text, idguardCommand(site, command));

const mendMissingAccount = (trouble: Trouble, account: number): Advice =>
  advise(
    trouble,
    `restore the ref of account ${account} under refs/users/. Or remove the account's external IDs, so that the next login creates a new account`,
    accountRemoval(account),
  );

/** `note` is in the way of a login to `account`. */
function mendTwoAccounts(trouble: Trouble, account: number, note: ReadableNote): Advice {
  const { site, administrators } = trouble.around;
  const missing = [accountOf(note), account].find((each) => site.account(each) === 'missing');
  if (missing !== undefined) return mendMissingAccount(trouble, missing);
  const [into = 0, merged = 0] = survivorsFirst(
    [account, accountOf(note)],
    (each) => site.isActive(each),
    administrators,
  );
  const text = `if the two accounts belong to different people, rename ${describeNote(note)}. If they belong to one person, merge them`;
  return advise(trouble, text, { kind: 'merge', account: merged, into });
}

/** Gives the account the login's key, in place of `old`, unless something else has to be mended first. */
function giveKey(trouble: Trouble, text: string, account: number, old: ReadableNote | undefined): Advice {
  const [around, key] = [trouble.around, trouble.login.key];
  const rivals = around.notes.filter((note) => note !== old && takesKey(note, key, account));
  const anothers = rivals.find((note) => accountOf(note) !== account);
  const occupant = around.site.inPlaceOf(key);
  if (around.site.account(account) === 'missing') return mendMissingAccount(trouble, account);
  if (anothers) return mendTwoAccounts(trouble, account, anothers);
  if (rivals.length > 0 || (occupant && occupant !== old))
    return advise(trouble, 'another external ID is in the way. To see your choices, run', { kind: 'plan' });
  return advise(
    trouble,
    text,
    old ? { kind: 'rename', from: old.content.key, to: key, account } : { kind: 'add', key, account },
  );
}

/** A note that was meant for this login, and that Gerrit passes over. */
function mendNearMiss(trouble: Trouble): Advice | undefined {
  const { site, around, login } = trouble;
  const variants = around.notes.filter(({ content }) => lowerCase(trimmedKey(content.key)) === lowerCase(login.key));
  const [note, ...others] = preferSpelling(variants, nameOf(login.key));
  if (!note || around.site.find(login.key)) return undefined;
  if (others.length > 0)
    return advise(trouble, 'the name is stored more than once. To see your choices, run', { kind: 'plan' });
  if (!isLive(note, site.mode))
    return site.isModeInDoubt(note)
      ? undefined
      : advise(trouble, `move ${describeNote(note)} to where Gerrit looks for it`, FIX);
  const text = isUnreachable(note, around.site.context)
    ? 'rename the external ID to the spelling that logins use'
    : `log in as ${quote(nameOf(note.content.key))}. Or rename the external ID, after which ${quote(nameOf(note.content.key))} no longer works`;
  return giveKey(trouble, text, accountOf(note), note);
}

/** The key is not found, and the account that has the name or the address is in the way of a new one. */
function mendMissingKey(trouble: Trouble, holder: number): Advice {
  const { around, attempt, login } = trouble;
  const scheme = prefixOf(login.key);
  const [old] = around.site.ofAccount(holder).filter(({ content }) => content.key.startsWith(scheme));
  const sure = attempt.key === undefined ? '' : `, and the provider does send ${quote(login.key)}`;
  const [has, cure] = old
    ? [quote(old.content.key), 'rename that external ID']
    : [`no ${scheme} external ID`, 'add one, which lets them log in to it'];
  return giveKey(
    trouble,
    `account ${holder} has ${has}. If the account belongs to this person${sure}, ${cure}`,
    holder,
    old,
  );
}

export const freeExternalKey = (site: Site, key: string, account: number): Advice =>
  new Advice(
    `if account ${account} belongs to the same person, merge the two accounts, or rename its gerrit: external ID. If it belongs to somebody else, remove this external ID from it`,
    idguardCommand(site, { kind: 'remove', keys: [key], accounts: [account] }),
  );

function mendClash(trouble: Trouble, { cause, account, obstacle }: Refused): Advice | undefined {
  if (!obstacle || !isReadable(obstacle)) return undefined;
  const { account: holder, email = '', key } = obstacle.content;
  if (cause === 'external-id-taken') return freeExternalKey(trouble.site, key, holder);
  if (account === undefined) return mendMissingKey(trouble, holder);
  if (cause === 'email-taken')
    return advise(trouble, `if the email address does not belong to account ${holder}, remove it from that account`, {
      kind: 'remove-email',
      email,
      account: holder,
    });
  return mendTwoAccounts(trouble, account, obstacle);
}

function mendRefusal(trouble: Trouble, login: Refused): Advice | undefined {
  const { cause, account = 0, obstacle } = login;
  switch (cause) {
    case 'inactive':
      return activeAdvice(
        'if the person should have access, activate the account',
        accessTo(trouble.site),
        account,
        'active',
      );
    case 'no-account':
      return mendMissingAccount(trouble, account);
    case 'place-taken':
      return advise(trouble, 'repair the file that is in the way', {
        kind: obstacle && needsRepair(obstacle, trouble.site.mode) ? 'fix' : 'plan',
      });
    case 'email-taken':
    case 'username-taken':
    case 'external-id-taken':
    case 'accounts-disagree':
      return mendClash(trouble, login);
    default:
      return undefined;
  }
}

export function mend(trouble: Trouble): Advice | undefined {
  const { login } = trouble;
  if (login.outcome === 'reaches') return undefined;
  if (login.outcome === 'new-account') return mendNearMiss(trouble);
  return login.cause === 'policy' ? undefined : (mendNearMiss(trouble) ?? mendRefusal(trouble, login));
}
