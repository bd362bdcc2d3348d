// Most people have one account that nobody else has a claim to. They get no trial, of which a whole site would take too many.

import type { Edit } from '../../../advice/edit.js';
import { count, show } from '../../../base/text.js';
import { confidenceOf, type Match } from '../../../people/confidence.js';
import type { Owners } from '../../../people/owners.js';
import type { Person } from '../../../people/person.js';
import { entryOf, isPrintable, lineOf, type PlanEntry, type PlanLine } from '../../entry.js';
import { hasPeople, type PlanContext, type WithPeople } from '../../find/context.js';
import { claimText } from './claims.js';
import { isShutOut } from './comments.js';
import { isLikelyOwner } from './decisions.js';
import { addressEdit, disowningEdits, keyEdit, newAddressOf, newKeysOf, oldKeyRemovals } from './keys.js';

/** The lines that make the account the person's. None if their login finds it, and nothing speaks against that. */
function editsGiving(context: WithPeople, person: Person, match: Match): Edit[] {
  const { account } = match;
  const own = context.owners.snapshot.notesOf(account);
  const keys = [
    ...oldKeyRemovals(context, person, own, false),
    ...newKeysOf(context, person, account, own).map(keyEdit),
  ];
  const email = keys.length > 0 || match.address === 'other' ? newAddressOf(context, person, own) : undefined;
  return email === undefined ? keys : [...keys, addressEdit(email, account)];
}

function choiceFor(context: WithPeople, person: Person, match: Match, theirs: PlanLine): PlanEntry {
  const { owners } = context;
  const notes = owners.snapshot.notesOf(match.account);
  const disowning = disowningEdits(context, person, notes);
  const anothers = disowning.length > 0 ? [lineOf(...disowning)] : [];
  const entry = entryOf([], {
    headline: claimText(owners, person, match),
    accounts: [match.account],
    people: [person],
  });
  return isLikelyOwner(context, person, match)
    ? { ...entry, kind: 'likely-owner', choices: [theirs, ...anothers] }
    : { ...entry, choices: [...anothers, theirs] };
}

/** Both full names, so that a wrong line can be spotted. */
function commentOn({ snapshot }: Owners, person: Person, { account }: Match): string | undefined {
  const [stored, given] = [snapshot.fullNameOf(account), person.fullName];
  if (!stored && !given) return undefined;
  return `account ${account}: ${stored ? show(stored) : 'no full name'}${given ? `; in the export: ${show(given)}` : ''}`;
}

export function entriesOfAlone(context: PlanContext, people: Person[]): PlanEntry[] {
  if (!hasPeople(context)) return [];
  const { owners } = context;
  const [renamed, settled]: [PlanLine[], PlanLine[]] = [[], []];
  const served: Person[] = [];
  const open: PlanEntry[] = [];
  for (const person of people) {
    const [match] = owners.matchesOf(person);
    const edits = match ? editsGiving(context, person, match) : [];
    if (!match || edits.length === 0 || !edits.every(isPrintable)) continue;
    if (confidenceOf(match) !== 'sure') {
      open.push(choiceFor(context, person, match, lineOf(...edits)));
      continue;
    }
    const line = { edits, conditions: [], comment: commentOn(owners, person, match) };
    (match.fullName === 'other' ? renamed : settled).push(line);
    if (!isShutOut(context, match.account)) served.push(person);
  }
  const actions = renamed.concat(settled);
  const headline = `for ${count(actions.length, 'person', 'people')}, the account lacks the external ID or the email address that their next login will send`;
  const details =
    renamed.length > 0 && settled.length > 0
      ? ['people whose full name differs from that of the account are listed first']
      : [];
  return actions.length > 0 ? [...open, entryOf([], { headline, details, people: served, actions })] : open;
}
