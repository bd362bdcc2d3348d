// Suggests a fix for a login that does not lead to an account.

import { accessTo, activationAdvice } from '../advice/gerrit.js';
import { accountRemoval, adviceToRun, FIX, idguardCommand, NAME_PLACEHOLDER } from '../advice/idguard.js';
import { Advice, quote } from '../base/messages.js';
import { emailsOf } from '../gerrit/account.js';
import { type FileProblem, refusedSecrets, SSH_KEYS, TOKENS } from '../gerrit/account-settings.js';
import { isValidUsername, lowerCase, nameOf, nameSchemeOf, newKeysFor, prefixOf, trimmedKey } from '../gerrit/key.js';
import { isUnreachable, keyAsWritten } from '../gerrit/login/attempts.js';
import { providerOfKey } from '../gerrit/login/providers.js';
import type { Attempt, Login, Refused } from '../gerrit/login/types.js';
import {
  accountOf,
  conflictsWithKey,
  describeNote,
  isReadable,
  isUsername,
  preferSpelling,
  type ReadableNote,
} from '../gerrit/note.js';
import { isLive, needsRepair } from '../gerrit/placement.js';
import { RECOVERY_STEPS } from '../rules/no-administrator.js';
import type { Hint } from '../rules/rule.js';
import { unreadableAccount } from '../rules/unreadable-account.js';
import type { Site } from '../site/site.js';
import { serviceUserOf } from './accounts.js';
import { mergeOf } from './merge-advice.js';
import type { KeyLookup, LoginLookup, RelatedNotes } from './types.js';

interface LoginProblem extends RelatedNotes {
  attempt: Attempt;
  login: Login;
}

export const adviceOfHint = (site: Site, { text, commands }: Hint): Advice =>
  new Advice(text, ...(commands?.(site) ?? []));

/** The lasting fix for a name that is typed in another case than it is stored in. */
export function migrationAdvice(site: Site, keys: KeyLookup[], logins: LoginLookup[]): Advice | undefined {
  const differsInCase = keys.some(
    ({ key, misses }) => nameSchemeOf(key) && misses.some(({ cause }) => cause === 'other-spelling'),
  );
  if (site.mode !== 'case-sensitive' || !differsInCase || logins.every(({ outcome }) => outcome === 'reaches'))
    return undefined;
  const text =
    'the lasting fix is to make usernames case-insensitive, so that every spelling works. docs/migrating.md has the steps, which start with this plan';
  return adviceToRun(site, text, { kind: 'plan', to: 'case-insensitive' });
}

function fixMissingAccount(site: Site, account: number): Advice {
  const text = `restore the ref of account ${account} under refs/users/. Or remove the account's external IDs, so that the next login creates a new account`;
  return adviceToRun(site, text, accountRemoval(account));
}

/** `note` is in the way of a login to `account`. */
function fixTwoAccounts(related: RelatedNotes, account: number, note: ReadableNote): Advice {
  const missing = [accountOf(note), account].find((each) => related.loginSite.isMissing(each));
  if (missing !== undefined) return fixMissingAccount(related.site, missing);
  const text = `if the two accounts belong to different people, rename ${describeNote(note)}. If they belong to one person, merge them`;
  return new Advice(text, mergeOf(related, [account, accountOf(note)]).command);
}

/** Suggests giving the account the login's key, in place of `old`, unless another problem must be fixed first. */
function adviseNewKey(problem: LoginProblem, text: string, account: number, old?: ReadableNote): Advice {
  const { site, loginSite, notes } = problem;
  const { key } = problem.login;
  const rivals = notes.filter((note) => note !== old && conflictsWithKey(note, key, account));
  const otherAccountsNote = rivals.find((note) => accountOf(note) !== account);
  const occupant = loginSite.inPlaceOf(key);
  if (loginSite.isMissing(account)) return fixMissingAccount(site, account);
  if (otherAccountsNote) return fixTwoAccounts(problem, account, otherAccountsNote);
  if (rivals.length > 0 || (occupant && occupant !== old))
    return adviceToRun(site, 'another external ID is in the way. To see your choices, run', { kind: 'plan' });
  if (old) return adviceToRun(site, text, { kind: 'rename', from: old.content.key, to: key, account });
  return adviceToRun(site, text, { kind: 'add', key, account });
}

/** Suggests a fix if a note differs from the login's key only in case or spaces, or is not where Gerrit looks. */
function fixNearMiss(problem: LoginProblem): Advice | undefined {
  const { site, loginSite, notes, login } = problem;
  const typed = nameOf(login.key);
  const variants = notes.filter(({ content }) => lowerCase(trimmedKey(content.key)) === lowerCase(login.key));
  const [note, ...others] = preferSpelling(variants, typed);
  if (!note || loginSite.find(login.key)) return undefined;
  if (others.length > 0)
    return adviceToRun(site, 'the name is stored more than once. To see your choices, run', { kind: 'plan' });
  if (!isLive(note, site.mode))
    return site.isModeInDoubt(note)
      ? undefined
      : adviceToRun(site, `move ${describeNote(note)} to where Gerrit looks for it`, FIX);
  const account = accountOf(note);
  if (isUnreachable(note, site))
    return adviseNewKey(problem, 'rename the external ID to the spelling that logins use', account, note);
  const stored = nameOf(note.content.key);
  // An account may have gerrit:JohnDoe and username:johndoe. Both work, so only say which name to use where.
  const twin = loginSite.find(`${isUsername(note) ? 'gerrit' : 'username'}:${typed}`);
  if (twin?.content.account === account)
    return new Advice(`${isUsername(note) ? 'for SSH and HTTP' : 'on the web'}, log in as ${quote(stored)}`);
  const text = `log in as ${quote(stored)}. Or rename it, after which ${quote(stored)} no longer works`;
  const advice = adviseNewKey(problem, text, account, note);
  // One command renames the username and the login name together, if they are spelled alike.
  const hasBoth = newKeysFor(stored).every((key) => loginSite.find(key)?.content.account === account);
  const isRename = advice.text === text && hasBoth && !newKeysFor(typed).some((key) => loginSite.inPlaceOf(key));
  return isRename ? adviceToRun(site, text, { kind: 'rename', from: stored, to: typed, account }) : advice;
}

/** The login's key is not stored, and `holder` blocks a new account because it has the username or email address. */
function fixMissingKey(problem: LoginProblem, holder: number, cause: Refused['cause']): Advice {
  const { site, loginSite, attempt, login } = problem;
  const { asksDirectory, otherLoginAttributes } = site.logins;
  if (serviceUserOf(problem, holder))
    return new Advice(
      `account ${holder} is a service user, which needs no web login. A person with this name needs another one`,
    );
  const scheme = prefixOf(login.key);
  const [old] = loginSite.ofAccount(holder).filter(({ content }) => content.key.startsWith(scheme));
  const has = `account ${holder} has ${old ? quote(old.content.key) : `no ${scheme} external ID`}`;
  if (otherLoginAttributes.length > 0 && loginSite.spelledLike(`username:${attempt.name}`) && !old) {
    const text = `${has}. People log in with their ${otherLoginAttributes.join(' or ')} from the directory, which idguard cannot read. If the account belongs to this person, add that name in place of ${NAME_PLACEHOLDER}`;
    return adviceToRun(site, text, { kind: 'add', key: scheme + NAME_PLACEHOLDER, account: holder });
  }
  const provider = nameOf(login.key) === NAME_PLACEHOLDER ? providerOfKey(login.key) : undefined;
  if (provider) {
    const text = `${has}. If the account belongs to this person, add one. Replace ${NAME_PLACEHOLDER} with ${provider.keyDescription}, which only ${provider.title} knows`;
    return adviceToRun(site, text, { kind: 'add', key: login.key, account: holder });
  }
  const providerCondition = attempt.key === undefined ? '' : `, and the provider does send ${quote(login.key)}`;
  const condition = `${has}. If the account belongs to this person${providerCondition}`;
  // The stored login name may still be in use, so it stays. With LDAP it does not, because an account with two login
  // names can lose its LDAP groups.
  const keepsOld = cause === 'username-taken' && scheme === 'gerrit:' && !asksDirectory;
  const added = old ? 'this login name too' : 'one';
  if (!old || keepsOld)
    return adviseNewKey(problem, `${condition}, add ${added}, which lets them log in to it`, holder);
  return adviseNewKey(problem, `${condition}, and they no longer log in with that external ID, rename it`, holder, old);
}

/** The name works on the web, but the account has another username, or none. */
function fixOtherUsername(problem: LoginProblem): Advice | undefined {
  const { site, loginSite } = problem;
  const { name } = problem.attempt;
  const account = loginSite.find(keyAsWritten(`gerrit:${name}`, site))?.content.account;
  if (account === undefined) return undefined;
  const username = loginSite.usernameOf(account);
  if (!username) {
    const text = `account ${account} has no username. If it should have this one, add it`;
    return isValidUsername(name) ? adviseNewKey(problem, text, account) : undefined;
  }
  return new Advice(
    `for SSH and HTTP, use the username of account ${account}, which is ${quote(nameOf(username.content.key))}`,
  );
}

/** Activating the account of a former employee would give it to the new one, and revive the former one's keys. */
function fixInactive({ site, loginSite, administrators, attempt }: LoginProblem, account: number): Advice {
  const email = attempt.supplied?.email;
  const emails = emailsOf(loginSite.ofAccount(account)).map((each) => each.toLowerCase());
  const closing = idguardCommand(site, { kind: 'close', account, freeNames: true });
  if (email !== undefined && !emails.includes(email.toLowerCase())) {
    const text = `account ${account} does not have the email address ${quote(email)}, so it may be a former employee's. Activate it only if it is this person's own. Otherwise free its names, so that the next login creates a new account`;
    return new Advice(text, closing);
  }
  const needs = administrators.has(account) ? `. That takes another administrator, or else ${RECOVERY_STEPS}` : '';
  const text = `if a new employee has this name now, run "${closing}". Only if the account is this person's own, and they should have access, activate it${needs}`;
  return activationAdvice(text, accessTo(site), account);
}

export const externalKeyConflictAdvice = (site: Site, key: string, account: number): Advice =>
  new Advice(
    `if account ${account} belongs to the same person, merge the two accounts, or rename its gerrit: external ID. If it belongs to somebody else, remove this external ID from it`,
    idguardCommand(site, { kind: 'remove', keys: [key], accounts: [account] }),
  );

function fixConflict(problem: LoginProblem, { cause, account, obstacle }: Refused): Advice | undefined {
  if (!obstacle || !isReadable(obstacle)) return undefined;
  const { account: holder, email = '', key } = obstacle.content;
  if (cause === 'external-id-taken') return externalKeyConflictAdvice(problem.site, key, holder);
  if (account === undefined) return fixMissingKey(problem, holder, cause);
  if (cause !== 'email-taken') return fixTwoAccounts(problem, account, obstacle);
  const text = `if the email address does not belong to account ${holder}, remove it from that account`;
  return adviceToRun(problem.site, text, { kind: 'remove-email', email, account: holder });
}

function fixRefusedSecret({ loginSite, attempt }: LoginProblem, account: number): Advice | undefined {
  const file = attempt.way === 'ssh' ? SSH_KEYS : TOKENS;
  if (refusedSecrets(loginSite.state.settingsOf(account) ?? {}, file).length === 0) return undefined;
  return new Advice(
    file === SSH_KEYS
      ? `delete that key from account ${account} and add it again, as the one line of its .pub file, in Gerrit's settings or with "gerrit set-account --delete-ssh-key" and "gerrit set-account --add-ssh-key"`
      : `create a new token for account ${account}, in Gerrit's settings or with "gerrit set-account --generate-token"`,
  );
}

function fixRefusal(problem: LoginProblem, login: Refused): Advice | undefined {
  const { site, loginSite } = problem;
  const { cause, account = 0, obstacle } = login;
  switch (cause) {
    case 'inactive':
      return fixInactive(problem, account);
    case 'unreadable-account':
      return adviceOfHint(site, unreadableAccount(account, loginSite.fatalErrorOf(account) as FileProblem).fix);
    case 'secret':
      return fixRefusedSecret(problem, account);
    case 'no-key':
      return fixOtherUsername(problem);
    case 'no-account':
      return fixMissingAccount(site, account);
    case 'place-taken':
      return adviceToRun(site, 'repair the file that is in the way', {
        kind: obstacle && needsRepair(obstacle, site.mode) ? 'fix' : 'plan',
      });
    case 'email-taken':
    case 'username-taken':
    case 'external-id-taken':
    case 'accounts-disagree':
      return fixConflict(problem, login);
    default:
      return undefined;
  }
}

export function suggestLoginFix(problem: LoginProblem): Advice | undefined {
  const { login } = problem;
  if (login.outcome === 'reaches') return undefined;
  if (login.outcome === 'new-account') return fixNearMiss(problem);
  return login.cause === 'policy' ? undefined : (fixNearMiss(problem) ?? fixRefusal(problem, login));
}
