// The checks that run on each batch while its draft is in memory. Only their findings are kept.

import { compact, partition } from 'es-toolkit';
import { pushAll, sortedUnique } from '../../base/collections.js';
import { Findings } from '../../check/findings.js';
import { LossCheck } from '../../check/judge-losses.js';
import { StepCheck } from '../../check/judge-notes.js';
import { createNotesCheck, type NotesCheck } from '../../check/notes-check.js';
import { classifyChanges } from '../../check/notes-diff.js';
import type { Mode } from '../../gerrit/mode.js';
import { accountsOf, isReadable, type NoteChanges } from '../../gerrit/note.js';
import { userRef } from '../../gerrit/refs.js';
import { ZERO_OID } from '../../git/objects.js';
import { Snapshot } from '../../people/snapshot.js';
import { type Accounts, accountsIn } from '../../site/accounts/accounts.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Site } from '../../site/site.js';
import type { CombinedDrafts } from '../act/combined-drafts.js';
import { type Draft, isOnlyMigrated } from '../act/draft.js';
import type { Action } from '../action.js';
import { handlingOf } from '../handling.js';
import type { OpenEdit } from '../load/load.js';
import { BatchEffects } from './effects/batch-effects.js';
import { accountsWhoseSecretsMatter } from './effects/comparison.js';

/** An edit whose batches have all run. */
export interface EditToJudge {
  site: Site;
  loaded: OpenEdit;
  edited: CombinedDrafts;
  checks: BatchChecks;
}

/** Reads what `BatchChecks.add` needs to know of a draft's accounts. */
export async function readForChecks(site: Site, loaded: OpenEdit, draft: Draft): Promise<void> {
  if (draft.noteEdits.some(({ action }) => action === 'remove')) groupsIn(site).readAhead();
  await accountsIn(site).readSecrets(accountsWhoseSecretsMatter(site, loaded, draft));
}

/** Lists replaced notes first, so that the old and the new version have the same index in the two lists. */
function changesIn({ histories }: Draft): NoteChanges {
  const changes: NoteChanges = { removed: [], added: [] };
  for (const { original, latest } of partition(histories, (each) => Boolean(each.original && each.latest)).flat()) {
    if (original) changes.removed.push(original);
    if (latest) changes.added.push(latest);
  }
  return changes;
}

/** Returns the accounts whose entry in Gerrit's search index will have outdated keys or email addresses. */
function accountsToReindex({ histories, accounts, stored: { context } }: Draft): number[] {
  const touched = histories
    .filter((history) => !isOnlyMigrated(history, context.mode))
    .flatMap(({ original, latest }) => compact([original, latest]));
  return sortedUnique([...accountsOf(touched), ...accounts.edited.keys()]).filter(
    (id) => context.accountExists(id) !== false,
  );
}

/** An edit in a clone has to pass the hook, which does not know what the command named. */
export function checkOfEdit(site: Site, index: NoteIndex, accounts: Accounts, mode: Mode): NotesCheck {
  const check = createNotesCheck(new Findings(site), index, accounts, mode);
  return { ...check, context: { ...check.context, areMovesIntended: !site.isClone } };
}

/** The hook's own checks of an update, which are given one batch at a time. */
interface HookChecks {
  check: NotesCheck;
  step: StepCheck;
  losses: LossCheck;
}

export class BatchChecks {
  /** Undefined in All-Projects, where no note changes. */
  readonly hook: HookChecks | undefined;
  readonly effects: BatchEffects;
  readonly reindex: number[] = [];
  /** The commits of the accounts that the actions name, by ref. The edit rests on these. */
  readonly accountsRead: Record<string, string> = {};
  /** True if a note that Gerrit would find in one mode moves to its note ID in the other. */
  movesToOtherMode = false;
  /** The new notes. They are only kept with a file of people, to rehearse the logins. */
  readonly newNotes: Snapshot | undefined;

  constructor(
    site: Site,
    private readonly loaded: OpenEdit,
    private readonly needsEffects: boolean,
  ) {
    const notes = loaded.branches.find((branch) => branch.kind === 'notes');
    const check = notes && checkOfEdit(site, notes.index, accountsIn(site), loaded.mode.forRules);
    this.hook = check && { check, step: new StepCheck(check), losses: new LossCheck(check) };
    this.effects = new BatchEffects(site, loaded);
    this.newNotes = loaded.owners && new Snapshot();
  }

  add(draft: Draft, actions: Action[]): void {
    const changes = changesIn(draft);
    if (this.hook) this.runRules(this.hook, draft, changes);
    if (!this.needsEffects) return;
    this.effects.add(draft, actions);
    this.movesToOtherMode ||= draft.histories.some(
      (history) => isOnlyMigrated(history, 'migration') && history.original?.entry.id !== history.latest?.entry.id,
    );
    pushAll(this.reindex, accountsToReindex(draft));
    for (const { needs, conditions = [] } of actions)
      for (const account of [...(needs.accounts ?? []), ...conditions.map((each) => each.account)])
        this.accountsRead[userRef(account)] = draft.stored.accounts.get(account)?.commit ?? ZERO_OID;
    if (this.newNotes) for (const note of changes.added) this.newNotes.addNote(note);
  }

  private runRules({ check, step, losses }: HookChecks, draft: Draft, changes: NoteChanges): void {
    const comparison = classifyChanges(changes, check.context.mode);
    step.add(comparison);
    const oldKeys = new Set(draft.stored.notes.map(({ content }) => content.key));
    const { mayOverwriteAnyName } = handlingOf(this.loaded.common);
    losses.add(comparison, {
      remaining: [...draft.notes].filter(isReadable),
      mayOverwrite: ({ content }) => mayOverwriteAnyName || oldKeys.has(content.key),
      configOf: (account) => draft.accounts.get(account),
    });
  }
}
