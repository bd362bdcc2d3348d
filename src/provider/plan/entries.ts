// If a person's login has a problem that no line fixes, the plan gets a comment that says what to do outside it.

import { compact } from 'es-toolkit';
import { accessTo, activationAdvice } from '../../advice/gerrit.js';
import type { Edit } from '../../advice/idguard.js';
import { flatMap } from '../../base/collections.js';
import { count, quote, show } from '../../base/messages.js';
import { AFTER_REPAIR, LoginSite } from '../../gerrit/login/login-site.js';
import type { Cause } from '../../gerrit/login/types.js';
import type { Harm } from '../../harm/harm.js';
import { allowing, confirmationOf, isPrintable, lineOf, PlanEntry, type PlanLine } from '../../plan/entry.js';
import { isSure, type Match } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { canHaveLogin, isClient, nameOfPerson, type Person, suitsSettings } from '../person.js';
import { isLoginProblem, type PredictionWithCause, Rehearser } from '../rehearsal/rehearser.js';
import { describeMatch, isLikelyOwner } from './decisions.js';
import { disowningEdits, editsForLogin, type WithPeople } from './keys.js';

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

const staysInactiveAtLogin = ({ owners, rules }: WithPeople, account: number): boolean =>
  owners.state.isInactive(account) && !rules.logins.activatesAccounts;

/** No data shows whether the account is theirs. If it is, only Gerrit can activate it, so the first line changes nothing. */
function choiceOnInactive(context: WithPeople, person: Person, account: number, cause: Cause | undefined): PlanEntry {
  const { text, commands } = activationAdvice('if the account is theirs, activate it', accessTo(context.site), account);
  const [name, notes] = [nameOfPerson(person), context.owners.state.ofAccount(account)];
  const problem: Harm[] = [{ kind: 'login-problem', accounts: [account], name }];
  const keep = allowing(lineOf(...confirmationOf(notes)), problem);
  // If the login does not lead to the account yet, an automatic step of the plan sees to that.
  const releasing = lineOf(...(cause === 'inactive' ? disowningEdits(context, person, notes) : []));
  const release = { ...allowing(releasing, problem), toConfirm: [`account ${account} is not theirs`] };
  return new PlanEntry([], {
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
  return new PlanEntry([], { headline: `${quote(login)} ${message}`, details, accounts, people: [person] });
}

function adviceForRemainingPeople(context: WithPeople, entries: PlanEntry[]): PlanEntry[] {
  const { owners, rules } = context;
  const hasEntry = new Uint8Array((owners.file.people.at(-1)?.number ?? 0) + 1);
  for (const { number } of flatMap(entries, ({ people }) => people as Person[])) hasEntry[number] = 1;
  // Logins are tried on the notes as they will be after `fix` and `migrate`.
  const secretsOf = new Set(owners.accountsOfClients());
  const rehearser = new Rehearser(owners, new LoginSite(owners.state, { ...rules, secretsOf }, AFTER_REPAIR));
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

// Most people have one account that nobody else matches, so no other account has the names that they need.
// Their lines skip the trial, which would take too long for every person of a site. `apply` checks them like any other.

/** True if a rehearsal fails as long as this person logs in to the account. */
const isInDoubt = (context: WithPeople, match: Match): boolean =>
  match.fullName === 'other' &&
  !isSure(match) &&
  !isClient(match.person) &&
  canHaveLogin(match.person, context.rules.logins) &&
  !staysInactiveAtLogin(context, match.account);

/**
 * Returns the edits that give the account to the person. There are none if their login already finds the account, and
 * nothing suggests that it is somebody else's.
 */
function editsGiving(context: WithPeople, match: Match): Edit[] {
  const own = context.owners.state.ofAccount(match.account);
  const edits = editsForLogin(context, match, own);
  return edits.length === 0 && isInDoubt(context, match) ? confirmationOf(own) : edits;
}

function choiceFor(context: WithPeople, match: Match, giving: PlanLine): PlanEntry {
  const { owners } = context;
  const { person, account } = match;
  const concerned = { accounts: [account], name: nameOfPerson(person) };
  const harms = compact<Harm | false>([
    isInDoubt(context, match) && { kind: 'wrong-owner', ...concerned },
    staysInactiveAtLogin(context, account) && { kind: 'login-problem', ...concerned },
  ]);
  const ifTheirs = allowing(giving, harms);
  const disowning = disowningEdits(context, person, owners.state.ofAccount(account));
  const ifNotTheirs = disowning.length > 0 ? [lineOf(...disowning)] : [];
  const entry = new PlanEntry([], { headline: describeMatch(owners, match), accounts: [account], people: [person] });
  return isLikelyOwner(context, match)
    ? { ...entry, kind: 'likely-owner', choices: [ifTheirs, ...ifNotTheirs] }
    : { ...entry, choices: [...ifNotTheirs, ifTheirs] };
}

/** Shows the full names from the account and from the export, so that the admin can spot a wrong line. */
function fullNamesOf({ state }: Owners, { person, account }: Match): string | undefined {
  const stored = state.configOf(account)?.fullName;
  const given = person.fullName;
  if (!stored && !given) return undefined;
  return `account ${account}: ${stored ? show(stored) : 'no full name'}${given ? `; in the export: ${show(given)}` : ''}`;
}

function entriesForUnclusteredPeople(context: WithPeople, people: Person[]): PlanEntry[] {
  const { owners } = context;
  const withOtherFullName: PlanLine[] = [];
  const otherLines: PlanLine[] = [];
  const helped: Person[] = [];
  const open: PlanEntry[] = [];
  for (const person of people) {
    const [match] = owners.matchesOf(person);
    const edits = match ? editsGiving(context, match) : [];
    if (!match || edits.length === 0 || !edits.every(isPrintable)) continue;
    if (!isSure(match)) {
      open.push(choiceFor(context, match, lineOf(...edits)));
      continue;
    }
    const line = { edits, conditions: [], comment: fullNamesOf(owners, match) };
    (match.fullName === 'other' ? withOtherFullName : otherLines).push(line);
    if (!staysInactiveAtLogin(context, match.account)) helped.push(person);
  }
  const actions = withOtherFullName.concat(otherLines);
  const headline = `for ${count(actions.length, 'person', 'people')}, the account lacks the external ID or the email address that their next login will send`;
  const details =
    withOtherFullName.length > 0 && otherLines.length > 0
      ? ['people whose full name differs from that of the account are listed first']
      : [];
  return actions.length > 0 ? [...open, new PlanEntry([], { headline, details, people: helped, actions })] : open;
}

export function remainingEntries(context: WithPeople, solved: PlanEntry[]): PlanEntry[] {
  const clustered = new Set(flatMap(context.clusters, ({ people }) => people));
  const unclustered = context.owners.file.people.filter((person) => !clustered.has(person));
  const entries = entriesForUnclusteredPeople(context, unclustered);
  return [...entries, ...adviceForRemainingPeople(context, [...solved, ...entries])];
}
