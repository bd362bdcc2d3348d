import { sortBy } from 'es-toolkit';
import { commandWith, type Edit, idguardCommand, NAME_PLACEHOLDER } from '../../advice/idguard.js';
import { Advice, count } from '../../base/messages.js';
import type { Findings } from '../../check/findings.js';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import type { Fault } from '../../rules/table.js';
import { mapLoaded } from '../../site/stored-state.js';
import { renameToPlaceholder } from '../commands/keys.js';
import { freeName } from '../open/open.js';
import { Refusal } from '../refusal.js';
import type { OpenEdit } from '../request.js';
import type { CombinedDrafts } from '../result.js';

/** Returns an edit that resolves a duplicate which the undo would create. It changes the note that was added since. */
function conflictFix({ rule, group = [] }: Fault, restored: ReadonlySet<string>): Edit | undefined {
  const note = group.find(({ entry }) => !restored.has(entry.path));
  const { account, email } = note?.content ?? {};
  if (rule === 'duplicate-email' && email && account !== undefined) return { kind: 'remove-email', email, account };
  return rule === 'duplicate-username' && note ? renameToPlaceholder(note) : undefined;
}

function commandFor(fix: Edit, edit: OpenEdit): string | undefined {
  const { site, allProjects } = edit;
  if (fix.kind === 'unregister') return commandWith(['-C', allProjects.dir], fix);
  if (fix.kind !== 'rename' || fix.to !== NAME_PLACEHOLDER || fix.account === undefined)
    return idguardCommand(site, fix);
  const name = freeName(edit, nameOf(fix.from).trim(), fix.account);
  return idguardCommand(site, { ...fix, to: prefixOf(fix.from) + name });
}

/** The refusal lists every conflict that prevents the undo, each with a way to resolve it. */
export async function refuseUndoConflicts(edit: OpenEdit, result: CombinedDrafts, verdicts: Findings[]): Promise<void> {
  const { undoConflicts: conflicts } = result;
  if (result.isEmpty)
    throw new Refusal(
      'there is nothing to undo. The edit was already undone, or everything that it changed has been changed again',
    ).with({ hasNothingToUndo: true });
  // A restored tree entry may also hide notes that were added since. That is only reported, and `fix` repairs it.
  const errors = verdicts.flatMap(({ errors }) => errors).filter(({ fault }) => fault.rule !== 'hidden-note');
  if (conflicts.length + errors.length === 0) return;

  const restored = new Set(result.added.map(({ path }) => path));
  const hookConflicts = errors.map(({ fault }) => {
    const fix = conflictFix(fault, restored);
    const advice = fix ? 'To resolve that, run' : `Fix that, or set idguard.rule.${fault.rule} to off for this undo`;
    return { text: `the hook would reject the result, because ${fault.message}. ${advice}`, fix };
  });
  const sorted = [...sortBy(conflicts, ['text']), ...sortBy(hookConflicts, ['text'])];
  const undoConflicts = await mapLoaded(sorted, ({ text, fix }) => new Advice(text, fix && commandFor(fix, edit)));
  const text = `${count(undoConflicts.length, 'conflict prevents', 'conflicts prevent')} this undo. Resolve each one, and then run the same command again`;
  throw new Refusal(text).with({ undoConflicts, findings: verdicts.find(({ isOk }) => !isOk) });
}
