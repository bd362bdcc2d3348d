import { negate } from 'es-toolkit';
import { FIX } from '../../advice/idguard.js';
import { groupBy } from '../../base/collections.js';
import { count, oneOf, quote } from '../../base/messages.js';
import { emailsOf } from '../../gerrit/account.js';
import { FINAL_MODES, type FinalMode, lowerCase } from '../../gerrit/key.js';
import { accountsOf, isReadable, type Note } from '../../gerrit/note.js';
import {
  hasValidId,
  hasWellFormedPath,
  isAtRightPath,
  isLive,
  isStray,
  noteIdInMode,
  storedUnder,
} from '../../gerrit/placement.js';
import { mapAll } from '../../site/stored-state.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import { type EditDefinition, type EditNamed, EXAMPLE_SITE } from './command.js';

export const finalMode = (text: string): FinalMode => oneOf(FINAL_MODES, text, `--to is ${quote(text)}`);

function refuseDuplicates(draft: Draft, notes: Note[], to: FinalMode): void {
  const names = notes.filter(isReadable).filter((note) => hasWellFormedPath(note) && note.content.scheme);
  // Byte-for-byte copies of one note are not duplicates. Nor are notes that are all live in the target mode already.
  const duplicates = [...groupBy(names, ({ content }) => lowerCase(content.key)).values()].filter(
    (variants) =>
      variants.some(({ entry }) => entry.oid !== variants[0].entry.oid) && !variants.every((note) => isLive(note, to)),
  );
  if (duplicates.length === 0) return;
  const emails = new Map(accountsOf(duplicates.flat()).map((account) => [account, emailsOf(draft.ofAccount(account))]));
  const text = `${count(duplicates.length, 'name is', 'names are')} stored more than once, ignoring case`;
  const refusal = draft.running?.line
    ? new Refusal(`after all lines of the plan, ${text}. Add a line for each duplicate`)
    : new Refusal(`${text}. To see your choices, run`, draft.command({ kind: 'plan', to }));
  throw refusal.with({ duplicates, emails });
}

function migrate(draft: Draft, { to }: EditNamed<'migrate'>): void {
  const { notes } = draft;
  const { hiddenNoteCount = 0 } = draft.context;
  if (notes.some(({ entry: { visibility } }) => visibility.kind === 'blocking' || visibility.kind === 'repeated')) {
    const harm =
      hiddenNoteCount > 0
        ? `a misplaced file hides ${count(hiddenNoteCount, 'external ID')} from Gerrit`
        : 'the git tree has two entries with the same name';
    throw new Refusal(`${harm}. To fix that first, run`, draft.command(FIX));
  }
  refuseDuplicates(draft, notes, to);
  // Notes that a misplaced file was hiding are moved too, because an earlier line has removed that file.
  let ignored = 0;
  mapAll(notes.filter(negate(isStray)), (note) => {
    if (!isReadable(note) || !isAtRightPath(note, 'migration')) ignored++;
    else if (!hasValidId(note, to)) {
      const id = noteIdInMode(note.content, to);
      const isCopy = draft.at(id).some((other) => hasWellFormedPath(other) && other.entry.oid === note.entry.oid);
      draft.replace(isCopy ? 'merge' : 'move', note, isCopy ? undefined : storedUnder(note, id));
    }
  });
  if (ignored > 0)
    draft.notice(
      `${count(ignored, 'external ID is', 'external IDs are')} not migrated, because Gerrit cannot find or read them in either mode. To list them, run`,
      draft.command({ kind: 'plan', to }),
    );
}

export const MIGRATE: EditDefinition<'migrate'> = {
  help: {
    summary: 'make usernames case-insensitive, or go back',
    examples: [`migrate --to case-insensitive ${EXAMPLE_SITE} --dry-run`],
    description:
      'Moves the username: and gerrit: external IDs to the note IDs that Gerrit uses in the new mode. It refuses while two usernames differ only in case. It does not change gerrit.config.',
    loses:
      'People with a capital letter in their username cannot log in until gerrit.config has the new mode too. Stop Gerrit first, or put it in migration mode.',
  },
  operands: [],
  options: [{ name: 'to', value: '<mode>', description: `the new mode: ${FINAL_MODES.join(' or ')}` }],
  parse: (_, options) => ({ kind: 'migrate', to: finalMode(options.required('to')) }),
  summary: ({ to }) => `Refile usernames for a ${to} site`,
  apply: migrate,
};
