// If a person's login has a problem that no line fixes, the plan gets a comment that says what to do outside it.

import { accessTo, activationAdvice } from '../../../advice/gerrit.js';
import { flatMap } from '../../../base/collections.js';
import { quote } from '../../../base/text.js';
import { LoginSite, movedToRightNoteIds } from '../../../gerrit/login/login-site.js';
import type { Cause } from '../../../gerrit/login/types.js';
import type { Harm } from '../../../harm/harm.js';
import { nameOfPerson, type Person, suitsSettings } from '../../../people/person.js';
import { isLoginProblem, type PredictionWithCause, Rehearser } from '../../../people/rehearsal.js';
import { entryOf, isPrintable, lineOf, type PlanEntry } from '../../entry.js';
import { hasPeople, type PlanContext, type WithPeople } from '../../find/context.js';
import { allowing, confirmationOf } from '../allow.js';
import { disowningEdits } from './keys.js';

const ANOTHER_USERNAME = 'have the directory or the login provider send a different username';
const ADVICE_BY_CAUSE: Partial<Record<Cause, string>> = {
  'email-taken':
    'an email address can only be on one Gerrit account. Give this person an address of their own in the directory',
  'username-taken': ANOTHER_USERNAME,
  'username-invalid': ANOTHER_USERNAME,
  'external-id-taken': 'have the login provider send an external ID that no other person has',
  'no-key': 'correct the username in the client, or create an account for it',
  secret: 'give the account an SSH key or an HTTP password',
  'not-in-directory': "correct this person's entry in the directory",
};
const DEFAULT_ADVICE =
  'no line of this plan fixes that. Apply the plan, and make a new one. If the problem is still listed, "idguard lookup" shows why';

export const staysInactiveAtLogin = ({ owners, rules }: WithPeople, account: number): boolean =>
  !owners.snapshot.isActive(account) && !rules.logins.activatesAccounts;

/** No data shows whether the account is theirs. If it is, only Gerrit can activate it, so the first line changes nothing. */
function choiceOnInactive(context: WithPeople, person: Person, account: number, cause: Cause | undefined): PlanEntry {
  const { text, commands } = activationAdvice(
    'if the account is theirs, activate it',
    accessTo(context.stored.site),
    account,
  );
  const [name, notes] = [nameOfPerson(person), context.owners.snapshot.notesOf(account)];
  const problem: Harm[] = [{ kind: 'login-problem', accounts: [account], name }];
  const keep = allowing(lineOf(...confirmationOf(notes)), problem);
  // If the login does not lead to the account yet, an automatic step of the plan sees to that.
  const releasing = lineOf(...(cause === 'inactive' ? disowningEdits(context, person, notes) : []));
  const release = { ...allowing(releasing, problem), toConfirm: [`account ${account} is not theirs`] };
  return entryOf([], {
    headline: `${quote(name)} cannot log in to the inactive account ${account}`,
    details: [[text, ...commands].join(': ')],
    accounts: [account],
    people: [person],
    choices: [keep, release].filter(({ edits }) => edits.length > 0 && edits.every(isPrintable)),
  });
}

function commentOn(context: WithPeople, person: Person, [{ login, message }, cause]: PredictionWithCause): PlanEntry {
  const accounts = context.owners.accountsOf(person);
  const [first] = accounts;
  if (first !== undefined && !person.whyNoLogin && accounts.every((account) => staysInactiveAtLogin(context, account)))
    return choiceOnInactive(context, person, first, cause);
  const details = [(cause && ADVICE_BY_CAUSE[cause]) ?? DEFAULT_ADVICE];
  return entryOf([], { headline: `${quote(login)} ${message}`, details, accounts, people: [person] });
}

/** Logins are tried on the notes as they will be after `fix` and `migrate`. */
function rehearserFor({ owners, rules, loginAccounts }: WithPeople): Rehearser {
  const { snapshot } = owners;
  const context = loginAccounts.loginContext(rules, snapshot.accounts);
  const notesOf = snapshot.notesOf.bind(snapshot);
  const siteWith = (accounts: number[]): LoginSite =>
    new LoginSite(movedToRightNoteIds(accounts.flatMap(notesOf), rules.mode), context);
  return new Rehearser({ siteWith, notesOf, survivorOf: (account) => account }, owners);
}

export function adviceForRemainingPeople(context: PlanContext, entries: PlanEntry[]): PlanEntry[] {
  if (!hasPeople(context)) return [];
  const { owners, rules } = context;
  const hasEntry = new Uint8Array((owners.file.people.at(-1)?.number ?? 0) + 1);
  for (const { number } of flatMap(entries, ({ people }) => people)) hasEntry[number] = 1;
  const rehearser = rehearserFor(context);
  return owners.file.people.flatMap((person) => {
    // A person who already has an entry is still tried if their email address is shared, because their login may be the
    // first to take it.
    const needsTrying = !hasEntry[person.number] || owners.clues.isShared(person.email);
    // People whose login does not suit the site's settings are skipped, because one notice covers them all.
    if (!needsTrying || !owners.isRelevant(person) || !(person.whyNoLogin || suitsSettings(person, rules.logins)))
      return [];
    const tried = rehearser.try(person);
    return isLoginProblem(tried[0]) && !hasEntry[person.number] ? commentOn(context, person, tried) : [];
  });
}
