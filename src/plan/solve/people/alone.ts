// Most people have one account that nobody else has a claim to. They get no trial, of which a whole site would take too many.

import { uniqBy } from 'es-toolkit';
import { count } from '../../../base/text.js';
import { isProof, type Match } from '../../../people/clues.js';
import { isClient, type Person } from '../../../people/person.js';
import { entryOf, isPrintable, lineOf, type PlanEntry, type PlanLine } from '../../entry.js';
import { editText } from '../../file/words.js';
import { hasPeople, type PlanContext, type WithPeople } from '../../find/context.js';
import { claimText, isLikelyOwner } from './claims.js';
import { keyEdit, newKeysOf, yieldEdits } from './keys.js';

/** One clue leads to the account, and `theirs` would give it to the person. */
function choiceFor(context: WithPeople, person: Person, match: Match, theirs: PlanLine): PlanEntry {
  const { owners } = context;
  const notes = isClient(person) ? [] : owners.snapshot.notesOf(match.account);
  const yields = uniqBy(
    notes.flatMap((note) => yieldEdits(context, person, note)),
    editText,
  );
  const anothers = yields.length > 0 ? [lineOf(...yields)] : [];
  const entry = entryOf([], { headline: claimText(owners, person, match), accounts: [match.account] });
  return isLikelyOwner(owners, person, match.account)
    ? { ...entry, kind: 'likely-owner', choices: [theirs, ...anothers] }
    : { ...entry, choices: [...anothers, theirs] };
}

export function entriesOfAlone(context: PlanContext, people: Person[]): PlanEntry[] {
  if (!hasPeople(context)) return [];
  const { owners } = context;
  const settled: PlanLine[] = [];
  const open: PlanEntry[] = [];
  for (const person of people) {
    const [match] = owners.matchesOf(person);
    if (!match) continue;
    const edits = newKeysOf(context, person, match.account, owners.snapshot.notesOf(match.account)).map(keyEdit);
    if (edits.length === 0 || !edits.every(isPrintable)) continue;
    if (isProof(match)) settled.push(lineOf(...edits));
    else open.push(choiceFor(context, person, match, lineOf(...edits)));
  }
  const headline = `${count(settled.length, 'person lacks', 'people lack')} the key of their next login`;
  return settled.length > 0 ? [...open, entryOf([], { headline, actions: settled })] : open;
}
