// Most people have one account that nobody else has a claim to. They need no trial, of which a whole site would take too many.

import { count } from '../../../base/text.js';
import { isProof } from '../../../people/clues.js';
import { isClient, type Person } from '../../../people/person.js';
import type { PlanContext } from '../../context.js';
import { entryOf, isPrintable, lineOf, type PlanEntry, type PlanLine } from '../../entry.js';
import { claimText, isLikelyOwner } from './claims.js';
import { keyEdit, newKeysOf, notesInTheWay, yieldEdits } from './keys.js';

export function entriesOfAlone({ owners, rules: context, freeName }: PlanContext, people: Person[]): PlanEntry[] {
  if (!owners) return [];
  const settled: PlanLine[] = [];
  const open: PlanEntry[] = [];
  for (const person of people) {
    const [match] = owners.matchesOf(person);
    if (!match) continue;
    const { account } = match;
    const own = owners.snapshot.notesOf(account);
    const edits = newKeysOf(owners, person, account, own, context).map(keyEdit);
    if (edits.length === 0 || !edits.every(isPrintable)) continue;
    if (isProof(match)) settled.push(lineOf(...edits));
    else {
      const yields = isClient(person) ? [] : yieldEdits(owners, person, notesInTheWay(owners, person, own), freeName);
      const [theirs, anothers] = [[lineOf(...edits)], yields.length > 0 ? [lineOf(...yields)] : []];
      const isLikely = isLikelyOwner(owners, person, account);
      open.push(
        entryOf([], {
          kind: isLikely ? 'likely-owner' : 'other',
          headline: claimText(owners, person, match),
          accounts: [account],
          choices: isLikely ? [...theirs, ...anothers] : [...anothers, ...theirs],
        }),
      );
    }
  }
  const headline = `${count(settled.length, 'person lacks', 'people lack')} the key of their next login`;
  return settled.length > 0 ? [...open, entryOf([], { headline, actions: settled })] : open;
}
