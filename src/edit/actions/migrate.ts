import { sum } from 'es-toolkit';
import { FIX } from '../../advice/edit.js';
import { Advice } from '../../base/advice.js';
import { flatMap, groupBy } from '../../base/collections.js';
import { count } from '../../base/text.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameSchemeOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { FinalMode } from '../../gerrit/mode.js';
import { accountsOf, isReadable } from '../../gerrit/note.js';
import {
  hasValidId,
  hasWellFormedPath,
  isAtRightPath,
  isLive,
  isStray,
  noteIdInMode,
  storedUnder,
} from '../../gerrit/placement.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { Refusal } from '../refusal.js';

/** `emails` has the addresses of the accounts among the duplicates. */
type Duplicates = Required<Pick<Refusal, 'duplicates' | 'emails'>>;

function duplicatesRefusal(found: Duplicates, planCommand: string | undefined, isInPlan: boolean): Refusal {
  const text = `${count(found.duplicates.length, 'name is', 'names are')} stored more than once, ignoring case`;
  const refusal = isInPlan
    ? new Refusal(`after all lines of the plan, ${text}. Add a line for each duplicate`)
    : new Refusal(`${text}. To see your choices, run`, planCommand);
  function join(refusals: Refusal[]): Refusal {
    const duplicates = flatMap(refusals, (each) => each.duplicates ?? []);
    const emails = new Map(flatMap(refusals, (each) => [...(each.emails ?? [])]));
    return duplicatesRefusal({ duplicates, emails }, planCommand, isInPlan).with({ line: refusal.line });
  }
  return refusal.with({ ...found, join });
}

function refuseDuplicates(draft: Draft, to: FinalMode): void {
  const names = [...draft.notes]
    .filter(isReadable)
    .filter((note) => hasWellFormedPath(note) && nameSchemeOf(note.content.key));
  // Byte-for-byte copies of one note are not duplicates. Nor are notes that are all live in the target mode already.
  const duplicates = [...groupBy(names, ({ content }) => lowerCase(content.key)).values()].filter(
    (variants) =>
      variants.some(({ entry }) => entry.oid !== variants[0]?.entry.oid) && !variants.every((note) => isLive(note, to)),
  );
  if (duplicates.length === 0) return;
  const emails = new Map(accountsOf(duplicates.flat()).map((account) => [account, emailsOf(draft.ofAccount(account))]));
  const planCommand = draft.stored.command({ kind: 'plan', to });
  throw duplicatesRefusal({ duplicates, emails }, planCommand, draft.running?.line !== undefined);
}

export function migrate(to: FinalMode): Action {
  return {
    summary: `Refile usernames for a ${to} site`,
    needs: { wholeTree: to },
    apply(draft) {
      const { stored } = draft;
      const notes = [...draft.notes];
      if (notes.some(({ entry }) => ['blocking', 'repeated'].includes(entry.visibility.kind))) {
        const harm =
          stored.hiddenNoteCount > 0
            ? `a misplaced file hides ${count(stored.hiddenNoteCount, 'external ID')} from Gerrit`
            : 'the git tree has two entries with the same name';
        throw new Refusal(`${harm}. To fix that first, run`, stored.command(FIX));
      }
      refuseDuplicates(draft, to);

      // Notes that a misplaced file was hiding are moved too, because an earlier line has removed that file.
      let ignored = 0;
      for (const note of [...notes, ...stored.notesToMigrate]) {
        if (isStray(note)) continue;
        if (!isReadable(note) || !isAtRightPath(note, 'migration')) ignored++;
        else if (!hasValidId(note, to)) {
          const id = noteIdInMode(note.content, to);
          const isCopy = draft.at(id).some((other) => hasWellFormedPath(other) && other.entry.oid === note.entry.oid);
          if (isCopy) draft.remove('merge', note);
          else if (draft.notes.has(note)) draft.replace('move', note, storedUnder(note, id));
          else draft.recordMoveOnly(note, storedUnder(note, id));
        }
      }
      draft.joinNotice('not migrated', ignored > 0 ? [ignored] : [], (amounts) => {
        const text = `${count(sum(amounts), 'external ID is', 'external IDs are')} not migrated, because Gerrit cannot find or read them in either mode. To list them, run`;
        return new Advice(text, stored.command({ kind: 'plan', to }));
      });
    },
  };
}
