// What to do about a login that does not reach an account.

import { accountRemoval, type Command, FIX, NAME_PLACEHOLDER } from '../advice/edit.js';
import { accessTo, activeAdvice } from '../advice/gerrit.js';
import { idguardCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { quote } from '../base/text.js';
import { isValidUsername, nameOf, prefixOf, trimmedKey } from '../gerrit/key.js';
import { isUnreachable, keyAsWritten } from '../gerrit/login/attempts.js';
import { providerOfKey } from '../gerrit/login/providers.js';
import type { Attempt, Login, Refused } from '../gerrit/login/types.js';
import { lowerCase } from '../gerrit/lower-case.js';
import {
  accountOf,
  describeNote,
  isReadable,
  isUsername,
  preferSpelling,
  type ReadableNote,
  takesKey,
} from '../gerrit/note.js';
import { isLive, needsRepair } from '../gerrit/placement.js';
import { RECOVERY_STEPS } from '../rules/no-administrator.js';
import type { Site } from '../site/site.js';
import { mergeOf } from './merging.js';
import type { RelatedNotes } from './surroundings.js';

interface LoginProblem {
  site: Site;
  around: RelatedNotes;
  attempt: Attempt;
  login: Login;
}

const advise = ({ site }: LoginProblem, text: string, command: Command): Advice =>
  new Advice(text, idguardCommand(site, command));

const mendMissingAccount = (trouble: LoginProblem, account: number): Advice =>
  advise(
    trouble,
    `restore the ref of account ${account} under refs/users/. Or remove the account's external IDs, so that the next login creates a new account`,
    accountRemoval(account),
  );

/** `note` is in the way of a login to `account`. */
function mendTwoAccounts(trouble: LoginProblem, account: number, note: ReadableNote): Advice {
  const { site, around } = trouble;
  const missing = [accountOf(note), account].find((each) => around.site.account(each) === 'missing');
  if (missing !== undefined) return mendMissingAccount(trouble, missing);
  const text = `if the two accounts belong to different people, rename ${describeNote(note)}. If they belong to one person, merge them`;
  return new Advice(text, mergeOf(site, around, [account, accountOf(note)]).command);
}

/** Gives the account the login's key, in place of `old`, unless something else has to be mended first. */
function giveKey(trouble: LoginProblem, text: string, account: number, old: ReadableNote | undefined): Advice {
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
function mendNearMiss(trouble: LoginProblem): Advice | undefined {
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
  // An account may have gerrit:JohnDoe and username:johndoe. Both work, so the person only needs to know which is for what.
  const twin = around.site.find(`${isUsername(note) ? 'gerrit' : 'username'}:${nameOf(login.key)}`);
  if (twin?.content.account === accountOf(note) && !isUnreachable(note, around.site.context))
    return new Advice(
      `${isUsername(note) ? 'for SSH and HTTP' : 'on the web'}, log in as ${quote(nameOf(note.content.key))}`,
    );
  const text = isUnreachable(note, around.site.context)
    ? 'rename the external ID to the spelling that logins use'
    : `log in as ${quote(nameOf(note.content.key))}. Or rename the external ID, after which ${quote(nameOf(note.content.key))} no longer works`;
  return giveKey(trouble, text, accountOf(note), note);
}

/** The key is not found, and the account that has the name or the address is in the way of a new one. */
function mendMissingKey(trouble: LoginProblem, holder: number, cause: Refused['cause']): Advice {
  const { site, around, attempt, login } = trouble;
  const { asksDirectory, otherLoginAttributes } = site.logins;
  const scheme = prefixOf(login.key);
  const [old] = around.site.ofAccount(holder).filter(({ content }) => content.key.startsWith(scheme));
  const has = `account ${holder} has ${old ? quote(old.content.key) : `no ${scheme} external ID`}`;
  if (otherLoginAttributes.length > 0 && around.site.spelledLike(`username:${attempt.name}`) && !old) {
    const text = `${has}. People log in with their ${otherLoginAttributes.join(' or ')} from the directory, which idguard cannot read. If the account belongs to this person, add that name in place of ${NAME_PLACEHOLDER}`;
    return advise(trouble, text, { kind: 'add', key: scheme + NAME_PLACEHOLDER, account: holder });
  }
  const provider = nameOf(login.key) === NAME_PLACEHOLDER ? providerOfKey(login.key) : undefined;
  if (provider) {
    const text = `${has}. If the account belongs to this person, add one. Replace ${NAME_PLACEHOLDER} with ${provider.keyDescription}, which only ${provider.title} knows`;
    return advise(trouble, text, { kind: 'add', key: login.key, account: holder });
  }
  const sure = attempt.key === undefined ? '' : `, and the provider does send ${quote(login.key)}`;
  const condition = `${has}. If the account belongs to this person${sure}`;
  // The stored login name may still be in use, so it stays. With LDAP it cannot, because two names can cost the groups.
  const keepsOld = cause === 'username-taken' && scheme === 'gerrit:' && !asksDirectory;
  if (!old || keepsOld)
    return giveKey(
      trouble,
      `${condition}, add ${old ? 'this login name too' : 'one'}, which lets them log in to it`,
      holder,
      undefined,
    );
  return giveKey(trouble, `${condition}, and they no longer log in with that external ID, rename it`, holder, old);
}

/** The name works on the web, but the account has another username, or none. */
function mendOtherUsername(trouble: LoginProblem): Advice | undefined {
  const { site } = trouble.around;
  const { name } = trouble.attempt;
  const account = site.find(keyAsWritten(`gerrit:${name}`, site.context))?.content.account;
  if (account === undefined) return undefined;
  const username = site.ofAccount(account).find(isUsername);
  if (!username) {
    const text = `account ${account} has no username. If it should have this one, add it`;
    return isValidUsername(name) ? giveKey(trouble, text, account, undefined) : undefined;
  }
  return new Advice(
    `for SSH and HTTP, use the username of account ${account}, which is ${quote(nameOf(username.content.key))}`,
  );
}

function mendInactive({ site, around }: LoginProblem, account: number): Advice {
  const needs = around.administrators.has(account)
    ? `. That takes another administrator, or else ${RECOVERY_STEPS}`
    : '';
  return activeAdvice(`if the person should have access, activate the account${needs}`, accessTo(site), account);
}

export const freeExternalKey = (site: Site, key: string, account: number): Advice =>
  new Advice(
    `if account ${account} belongs to the same person, merge the two accounts, or rename its gerrit: external ID. If it belongs to somebody else, remove this external ID from it`,
    idguardCommand(site, { kind: 'remove', keys: [key], accounts: [account] }),
  );

function mendClash(trouble: LoginProblem, { cause, account, obstacle }: Refused): Advice | undefined {
  if (!obstacle || !isReadable(obstacle)) return undefined;
  const { account: holder, email = '', key } = obstacle.content;
  if (cause === 'external-id-taken') return freeExternalKey(trouble.site, key, holder);
  if (account === undefined) return mendMissingKey(trouble, holder, cause);
  if (cause === 'email-taken')
    return advise(trouble, `if the email address does not belong to account ${holder}, remove it from that account`, {
      kind: 'remove-email',
      email,
      account: holder,
    });
  return mendTwoAccounts(trouble, account, obstacle);
}

function mendRefusal(trouble: LoginProblem, login: Refused): Advice | undefined {
  const { cause, account = 0, obstacle } = login;
  switch (cause) {
    case 'inactive':
      return mendInactive(trouble, account);
    case 'no-key':
      return mendOtherUsername(trouble);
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

export function mend(trouble: LoginProblem): Advice | undefined {
  const { login } = trouble;
  if (login.outcome === 'reaches') return undefined;
  if (login.outcome === 'new-account') return mendNearMiss(trouble);
  return login.cause === 'policy' ? undefined : (mendNearMiss(trouble) ?? mendRefusal(trouble, login));
}
