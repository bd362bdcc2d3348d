// Users keep these IDs in their baselines, so a problem must get the same ID in every release.
// test/check/baseline.test.ts has the ID of a problem for each rule.

import { sortedUnique } from '../base/collections.js';
import { redact } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { accountsOf } from '../gerrit/note.js';
import type { Fault } from '../rules/table.js';

const digest = (facts: unknown[], length: number): string => sha1(JSON.stringify(facts)).slice(0, length);

/**
 * The first half of the ID stands for what the problem is about, such as a username in any case. The second half stands
 * for who is involved. Neither depends on a commit, on the directories of the notes, on any wording, or on a secret.
 */
export function problemId(fault: Fault): string {
  const { rule, identity, isIdentitySecret, followsNote, notes, parties = [] } = fault;
  const key = followsNote ? (notes[0]?.content.key ?? '') : '';
  const subject = [rule, isIdentitySecret ? '' : redact(identity), redact(key)];
  const members = [sortedUnique(fault.accounts ?? accountsOf(notes)), parties.map(redact).sort()];
  return `${digest(subject, 16)}-${digest(members, 8)}`;
}

export const subjectOfId = (id: string): string => id.split('-')[0] as string;
