// Most people have one account that nobody else matches, so no other account has the names that they need.
// Their lines skip the trial, which would take too long for every person of a site. `apply` checks them like any other.

import { compact } from 'es-toolkit';
import type { Edit } from '../../../advice/edit.js';
import { count, show } from '../../../base/text.js';
import type { Harm } from '../../../harm/harm.js';
import { isSure, type Match } from '../../../people/confidence.js';
import type { Owners } from '../../../people/owners.js';
import type { Person } from '../../../people/person.js';
import { canHaveLogin, isClient, nameOfPerson } from '../../../people/person.js';
import { entryOf, isPrintable, lineOf, type PlanEntry, type PlanLine } from '../../entry.js';
import { hasPeople, type PlanContext, type WithPeople } from '../../find/context.js';
import { allowing, confirmationOf } from '../allow.js';
import { staysInactiveAtLogin } from './advice.js';
import { isLikelyOwner } from './decisions.js';
import { addressEdit, changesForOwner, disowningEdits, keyEdit } from './keys.js';
import { describeMatch } from './match-texts.js';

/** True if a rehearsal fails as long as this person logs in to the account. */
const isInDoubt = (context: WithPeople, person: Person, match: Match): boolean =>
  match.fullName === 'other' &&
  !isSure(match) &&
  !isClient(person) &&
  canHaveLogin(person, context.rules.logins) &&
  !staysInactiveAtLogin(context, match.account);

/**
 * Returns the edits that give the account to the person. There are none if their login already finds the account, and
 * nothing suggests that it is somebody else's.
 */
function editsGiving(context: WithPeople, person: Person, match: Match): Edit[] {
  const { account } = match;
  const { snapshot } = context.owners;
  const { removals, newKeys, newEmail } = changesForOwner(context, person, [account], (each) => snapshot.notesOf(each));
  const keyEdits = [...removals, ...newKeys.map(keyEdit)];
  const needsEmail = newEmail !== undefined && (keyEdits.length > 0 || match.address === 'other');
  const edits = needsEmail ? [...keyEdits, addressEdit(newEmail, account)] : keyEdits;
  const needsConfirming = edits.length === 0 && isInDoubt(context, person, match);
  return needsConfirming ? confirmationOf(snapshot.notesOf(account)) : edits;
}

function choiceFor(context: WithPeople, person: Person, match: Match, giving: PlanLine): PlanEntry {
  const { owners } = context;
  const concerned = { accounts: [match.account], name: nameOfPerson(person) };
  const harms = compact<Harm | false>([
    isInDoubt(context, person, match) && { kind: 'wrong-owner', ...concerned },
    staysInactiveAtLogin(context, match.account) && { kind: 'login-problem', ...concerned },
  ]);
  const ifTheirs = allowing(giving, harms);
  const notes = owners.snapshot.notesOf(match.account);
  const disowning = disowningEdits(context, person, notes);
  const ifNotTheirs = disowning.length > 0 ? [lineOf(...disowning)] : [];
  const entry = entryOf([], {
    headline: describeMatch(owners, person, match),
    accounts: [match.account],
    people: [person],
  });
  return isLikelyOwner(context, person, match)
    ? { ...entry, kind: 'likely-owner', choices: [ifTheirs, ...ifNotTheirs] }
    : { ...entry, choices: [...ifNotTheirs, ifTheirs] };
}

/** Shows the full names from the account and from the export, so that the admin can spot a wrong line. */
function commentOn({ snapshot }: Owners, person: Person, { account }: Match): string | undefined {
  const stored = snapshot.fullNameOf(account);
  const given = person.fullName;
  if (!stored && !given) return undefined;
  return `account ${account}: ${stored ? show(stored) : 'no full name'}${given ? `; in the export: ${show(given)}` : ''}`;
}

export function entriesForUnclusteredPeople(context: PlanContext, people: Person[]): PlanEntry[] {
  if (!hasPeople(context)) return [];
  const { owners } = context;
  const withOtherFullName: PlanLine[] = [];
  const otherLines: PlanLine[] = [];
  const helped: Person[] = [];
  const open: PlanEntry[] = [];
  for (const person of people) {
    const [match] = owners.matchesOf(person);
    const edits = match ? editsGiving(context, person, match) : [];
    if (!match || edits.length === 0 || !edits.every(isPrintable)) continue;
    if (!isSure(match)) {
      open.push(choiceFor(context, person, match, lineOf(...edits)));
      continue;
    }
    const line = { edits, conditions: [], comment: commentOn(owners, person, match) };
    (match.fullName === 'other' ? withOtherFullName : otherLines).push(line);
    if (!staysInactiveAtLogin(context, match.account)) helped.push(person);
  }
  const actions = withOtherFullName.concat(otherLines);
  const headline = `for ${count(actions.length, 'person', 'people')}, the account lacks the external ID or the email address that their next login will send`;
  const details =
    withOtherFullName.length > 0 && otherLines.length > 0
      ? ['people whose full name differs from that of the account are listed first']
      : [];
  return actions.length > 0 ? [...open, entryOf([], { headline, details, people: helped, actions })] : open;
}
