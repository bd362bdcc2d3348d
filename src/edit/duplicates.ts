import { compareText, distinct, groupBy } from '../collections.js';
import type { Mode } from '../gerrit/mode.js';
import { displayPath } from '../git/tree.js';
import { readCandidates } from '../name-index/name-index.js';
import { portions, type Survey } from '../name-index/survey.js';
import { accountTerm, keyTerm } from '../name-index/terms.js';
import type { ReadableNote } from '../notes/note.js';
import { byName, byScheme } from '../rules/clash-rules.js';
import { removeCommand, renameCommand } from '../rules/duplicate-username.js';
import { idguard } from '../rules/fault.js';
import { command, redact } from '../text.js';
import type { DuplicateEntry } from './result.js';
import type { EditSession } from './session.js';

/** The sets of notes whose keys differ at most in case. Byte-for-byte copies of one note are no duplicates. */
export async function findDuplicates({ reader, tree }: EditSession, survey: Survey): Promise<ReadableNote[][]> {
  const duplicates: ReadableNote[][] = [];
  for (const suspects of portions(survey.suspects())) {
    const notes = (await readCandidates(reader, tree, suspects)).filter(({ content }) =>
      suspects.has(keyTerm(content.key)),
    );
    for (const variants of byName(notes).flatMap(byScheme)) {
      if (distinct(variants.map(({ entry }) => entry.oid)).length > 1) duplicates.push(variants);
    }
  }
  return duplicates;
}

function commandsFor(note: ReadableNote, variants: ReadableNote[], mode: Mode): string[] {
  const { key, account } = note.content;
  const others = variants.filter((other) => other !== note).map(({ content }) => content);
  // A key that is stored twice does not single out its note.
  const byKey = others.some((other) => other.key === key)
    ? [command('git rm', displayPath(note.entry.path))]
    : [renameCommand(key, mode), removeCommand(key, mode)];
  const byAccount = others.some((other) => other.account === account)
    ? []
    : [`${idguard('remove', mode)} --account ${account}`];
  return [...byKey, ...byAccount].filter((each) => each !== undefined);
}

/** Gives a person what they need to choose. `mode` is the one that the suggested commands should run in. */
export async function describeDuplicates(
  { index, tree }: EditSession,
  duplicates: ReadableNote[][],
  mode: Mode,
): Promise<DuplicateEntry[][]> {
  const terms = duplicates.flat().map(({ content }) => accountTerm(content.account));
  const notesByAccount = groupBy(await index.find(tree, terms), ({ content }) => content.account);
  const entriesOf = (variants: ReadableNote[]): DuplicateEntry[] =>
    variants.map((note) => ({
      key: redact(note.content.key),
      account: note.content.account,
      path: displayPath(note.entry.path),
      emails: distinct(
        (notesByAccount.get(note.content.account) ?? []).flatMap(({ content }) => content.email ?? []),
      ).map(redact),
      commands: commandsFor(note, variants, mode),
    }));
  const nameOf = (entries: DuplicateEntry[]): string => entries[0]?.key.toLowerCase() ?? '';
  return duplicates.map(entriesOf).sort((left, right) => compareText(nameOf(left), nameOf(right)));
}
