// Suggests a fix for a login that does not lead to an account.

import { accountRemoval, type Command, FIX, NAME_PLACEHOLDER } from '../advice/edit.js';
import { accessTo, activationAdvice } from '../advice/gerrit.js';
import { idguardCommand } from '../advice/idguard.js';
import { Advice, quote } from '../base/messages.js';
import { emailsOf } from '../gerrit/account.js';
import type { FileProblem } from '../gerrit/account-settings.js';
import { refusedSecrets, SSH_KEYS, TOKENS } from '../gerrit/account-settings.js';
import { isValidUsername, lowerCase, nameOf, nameSchemeOf, newKeysFor, prefixOf, trimmedKey } from '../gerrit/key.js';
import { isUnreachable, keyAsWritten } from '../gerrit/login/attempts.js';
import { providerOfKey } from '../gerrit/login/providers.js';
import type { Attempt, Login, Refused } from '../gerrit/login/types.js';
import {
  accountOf,
  conflictsWithKey,
  describeNote,
  isLive,
  isReadable,
  isUsername,
  nameIn,
  needsRepair,
  preferSpelling,
  type ReadableNote,
} from '../gerrit/note.js';
import { RECOVERY_STEPS } from '../rules/no-administrator.js';
import type { Hint } from '../rules/rule.js';
import { unreadableAccount } from '../rules/unreadable-account.js';
import type { Site } from '../site/site.js';
import { serviceUserOf } from './accounts.js';
import { mergeOf } from './merge-advice.js';
import type { KeyLookup, LoginLookup, RelatedNotes } from './types.js';

interface LoginProblem {
  site: Site;
  related: RelatedNotes;
  attempt: Attempt;
  login: Login;
}

const advise = ({ site }: LoginProblem, text: string, command: Command): Advice =>
  new Advice(text, idguardCommand(site, command));

export const adviceOfHint = (site: Site, { text, commands }: Hint): Advice =>
  new Advice(text, ...(commands?.(site) ?? []));

/** The lasting fix for a name that is typed in another case than it is stored in. */
export function migrationAdvice(site: Site, keys: KeyLookup[], logins: LoginLookup[]): Advice | undefined {
  const differsInCase = keys.some(
    ({ key, misses }) => nameSchemeOf(key) && misses.some(({ cause }) => cause === 'other-spelling'),
  );
  if (site.mode !== 'case-sensitive' || !differsInCase || logins.every(({ outcome }) => outcome === 'reaches'))
    return undefined;
  return new Advice(
    'the lasting fix is to make usernames case-insensitive, so that every spelling works. docs/migrating.md has the steps, which start with this plan',
    idguardCommand(site, { kind: 'plan', to: 'case-insensitive' }),
  );
}

const fixMissingAccount = (problem: LoginProblem, account: number): Advice =>
  advise(
    problem,
    `restore the ref of account ${account} under refs/users/. Or remove the account's external IDs, so that the next login creates a new account`,
    accountRemoval(account),
  );

/** `note` is in the way of a login to `account`. */
function fixTwoAccounts(problem: LoginProblem, account: number, note: ReadableNote): Advice {
  const { site, related } = problem;
  const missing = [accountOf(note), account].find((each) => related.site.isMissing(each));
  if (missing !== undefined) return fixMissingAccount(problem, missing);
  const text = `if the two accounts belong to different people, rename ${describeNote(note)}. If they belong to one person, merge them`;
  return new Advice(text, mergeOf(site, related, [account, accountOf(note)]).command);
}

/** Suggests giving the account the login's key, in place of `old`, unless another problem must be fixed first. */
function adviseNewKey(problem: LoginProblem, text: string, account: number, old: ReadableNote | undefined): Advice {
  const related = problem.related;
  const key = problem.login.key;
  const rivals = related.notes.filter((note) => note !== old && conflictsWithKey(note, key, account));
  const otherAccountsNote = rivals.find((note) => accountOf(note) !== account);
  const occupant = related.site.inPlaceOf(key);
  if (related.site.isMissing(account)) return fixMissingAccount(problem, account);
  if (otherAccountsNote) return fixTwoAccounts(problem, account, otherAccountsNote);
  if (rivals.length > 0 || (occupant && occupant !== old))
    return advise(problem, 'another external ID is in the way. To see your choices, run', { kind: 'plan' });
  return advise(
    problem,
    text,
    old ? { kind: 'rename', from: old.content.key, to: key, account } : { kind: 'add', key, account },
  );
}

/** Suggests a fix if a note differs from the login's key only in case or spaces, or is not where Gerrit looks. */
function fixNearMiss(problem: LoginProblem): Advice | undefined {
  const { site, related, login } = problem;
  const variants = related.notes.filter(({ content }) => lowerCase(trimmedKey(content.key)) === lowerCase(login.key));
  const [note, ...others] = preferSpelling(variants, nameOf(login.key));
  if (!note || related.site.find(login.key)) return undefined;
  if (others.length > 0)
    return advise(problem, 'the name is stored more than once. To see your choices, run', { kind: 'plan' });
  if (!isLive(note, site.mode))
    return site.isModeInDoubt(note)
      ? undefined
      : advise(problem, `move ${describeNote(note)} to where Gerrit looks for it`, FIX);
  // An account may have gerrit:JohnDoe and username:johndoe. Both work, so only say which name to use where.
  const twin = related.site.find(`${isUsername(note) ? 'gerrit' : 'username'}:${nameOf(login.key)}`);
  if (twin?.content.account === accountOf(note) && !isUnreachable(note, related.site.context))
    return new Advice(
      `${isUsername(note) ? 'for SSH and HTTP' : 'on the web'}, log in as ${quote(nameOf(note.content.key))}`,
    );
  const text = isUnreachable(note, related.site.context)
    ? 'rename the external ID to the spelling that logins use'
    : `log in as ${quote(nameOf(note.content.key))}. Or rename it, after which ${quote(nameOf(note.content.key))} no longer works`;
  const advice = adviseNewKey(problem, text, accountOf(note), note);
  // One command renames the username and the login name together, if they are spelled alike.
  const [from, to] = [nameIn(note), nameOf(login.key)];
  const hasBoth = newKeysFor(from).every((key) => related.site.find(key)?.content.account === accountOf(note));
  const isRename = advice.text === text && hasBoth && !newKeysFor(to).some((key) => related.site.inPlaceOf(key));
  return isRename && !isUnreachable(note, related.site.context)
    ? advise(problem, text, { kind: 'rename', from, to, account: accountOf(note) })
    : advice;
}

/** The login's key is not stored, and `holder` blocks a new account because it has the username or email address. */
function fixMissingKey(problem: LoginProblem, holder: number, cause: Refused['cause']): Advice {
  const { site, related, attempt, login } = problem;
  const { asksDirectory, otherLoginAttributes } = site.logins;
  if (serviceUserOf(related, holder))
    return new Advice(
      `account ${holder} is a service user, which needs no web login. A person with this name needs another one`,
    );
  const scheme = prefixOf(login.key);
  const [old] = related.site.ofAccount(holder).filter(({ content }) => content.key.startsWith(scheme));
  const has = `account ${holder} has ${old ? quote(old.content.key) : `no ${scheme} external ID`}`;
  if (otherLoginAttributes.length > 0 && related.site.spelledLike(`username:${attempt.name}`) && !old) {
    const text = `${has}. People log in with their ${otherLoginAttributes.join(' or ')} from the directory, which idguard cannot read. If the account belongs to this person, add that name in place of ${NAME_PLACEHOLDER}`;
    return advise(problem, text, { kind: 'add', key: scheme + NAME_PLACEHOLDER, account: holder });
  }
  const provider = nameOf(login.key) === NAME_PLACEHOLDER ? providerOfKey(login.key) : undefined;
  if (provider) {
    const text = `${has}. If the account belongs to this person, add one. Replace ${NAME_PLACEHOLDER} with ${provider.keyDescription}, which only ${provider.title} knows`;
    return advise(problem, text, { kind: 'add', key: login.key, account: holder });
  }
  const providerCondition = attempt.key === undefined ? '' : `, and the provider does send ${quote(login.key)}`;
  const condition = `${has}. If the account belongs to this person${providerCondition}`;
  // The stored login name may still be in use, so it stays. With LDAP it does not, because an account with two login
  // names can lose its LDAP groups.
  const keepsOld = cause === 'username-taken' && scheme === 'gerrit:' && !asksDirectory;
  if (!old || keepsOld)
    return adviseNewKey(
      problem,
      `${condition}, add ${old ? 'this login name too' : 'one'}, which lets them log in to it`,
      holder,
      undefined,
    );
  return adviseNewKey(problem, `${condition}, and they no longer log in with that external ID, rename it`, holder, old);
}

/** The name works on the web, but the account has another username, or none. */
function fixOtherUsername(problem: LoginProblem): Advice | undefined {
  const { site } = problem.related;
  const { name } = problem.attempt;
  const account = site.find(keyAsWritten(`gerrit:${name}`, site.context))?.content.account;
  if (account === undefined) return undefined;
  const username = site.ofAccount(account).find(isUsername);
  if (!username) {
    const text = `account ${account} has no username. If it should have this one, add it`;
    return isValidUsername(name) ? adviseNewKey(problem, text, account, undefined) : undefined;
  }
  return new Advice(
    `for SSH and HTTP, use the username of account ${account}, which is ${quote(nameOf(username.content.key))}`,
  );
}

/** Activating the account of a former employee would give it to the new one, and revive the former one's keys. */
function fixInactive(problem: LoginProblem, account: number): Advice {
  const { site, related, attempt } = problem;
  const email = attempt.supplied?.email;
  const emails = emailsOf(related.site.ofAccount(account)).map((each) => each.toLowerCase());
  if (email !== undefined && !emails.includes(email.toLowerCase()))
    return advise(
      problem,
      `account ${account} does not have the email address ${quote(email)}, so it may be a former employee's. Activate it only if it is this person's own. Otherwise free its names, so that the next login creates a new account`,
      { kind: 'close', account, freeNames: true },
    );
  const needs = related.administrators.has(account)
    ? `. That takes another administrator, or else ${RECOVERY_STEPS}`
    : '';
  return activationAdvice(
    `if a new employee has this name now, run "${idguardCommand(site, { kind: 'close', account, freeNames: true })}". Only if the account is this person's own, and they should have access, activate it${needs}`,
    accessTo(site),
    account,
  );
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
  if (cause === 'email-taken')
    return advise(problem, `if the email address does not belong to account ${holder}, remove it from that account`, {
      kind: 'remove-email',
      email,
      account: holder,
    });
  return fixTwoAccounts(problem, account, obstacle);
}

function fixRefusedSecret({ related, attempt }: LoginProblem, account: number): Advice | undefined {
  const file = attempt.way === 'ssh' ? SSH_KEYS : TOKENS;
  if (refusedSecrets(related.site.state.settingsOf(account) ?? {}, file).length === 0) return undefined;
  return new Advice(
    file === SSH_KEYS
      ? `delete that key from account ${account} and add it again, as the one line of its .pub file, in Gerrit's settings or with "gerrit set-account --delete-ssh-key" and "gerrit set-account --add-ssh-key"`
      : `create a new token for account ${account}, in Gerrit's settings or with "gerrit set-account --generate-token"`,
  );
}

function fixRefusal(problem: LoginProblem, login: Refused): Advice | undefined {
  const { cause, account = 0, obstacle } = login;
  switch (cause) {
    case 'inactive':
      return fixInactive(problem, account);
    case 'unreadable-account':
      return adviceOfHint(
        problem.site,
        unreadableAccount(account, problem.related.site.fatalErrorOf(account) as FileProblem).fix,
      );
    case 'secret':
      return fixRefusedSecret(problem, account);
    case 'no-key':
      return fixOtherUsername(problem);
    case 'no-account':
      return fixMissingAccount(problem, account);
    case 'place-taken':
      return advise(problem, 'repair the file that is in the way', {
        kind: obstacle && needsRepair(obstacle, problem.site.mode) ? 'fix' : 'plan',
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
