import { sortBy } from 'es-toolkit';
import { type Edit, NAME_PLACEHOLDER } from '../../advice/edit.js';
import { commandWith, idguardCommand } from '../../advice/idguard.js';
import { Advice } from '../../base/advice.js';
import { count } from '../../base/text.js';
import type { Findings } from '../../check/findings.js';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import type { Fault } from '../../rules/faults.js';
import { renameToPlaceholder } from '../actions/keys.js';
import { type FreeName, freeNames } from '../load/free-names.js';
import { isUndo } from '../needs.js';
import { Refusal } from '../refusal.js';
import type { EditToJudge } from './batch-checks.js';

/** Returns an edit that resolves a duplicate which the undo would create. It changes the note that was added since. */
function conflictFix({ rule, group = [] }: Fault, restored: ReadonlySet<string>): Edit | undefined {
  const note = group.find(({ entry }) => !restored.has(entry.path));
  const { account, email } = note?.content ?? {};
  if (rule === 'duplicate-email' && email && account !== undefined) return { kind: 'remove-email', email, account };
  return rule === 'duplicate-username' && note ? renameToPlaceholder(note) : undefined;
}

/** Returns true for a rename whose new name is still to be chosen. */
const needsName = (cure: Edit | undefined): cure is Extract<Edit, { kind: 'rename' }> & { account: number } =>
  cure?.kind === 'rename' && cure.to === NAME_PLACEHOLDER && cure.account !== undefined;

function commandFor(cure: Edit, { site, loaded }: EditToJudge, freeName: FreeName): string | undefined {
  if (cure.kind === 'unregister') return commandWith(['-C', loaded.serviceUsers.dir], cure);
  if (!needsName(cure)) return idguardCommand(site, cure);
  return idguardCommand(site, { ...cure, to: prefixOf(cure.from) + freeName(nameOf(cure.from).trim(), cure.account) });
}

/** Throws one refusal that lists every conflict which prevents an undo, each with a way to resolve it. */
export async function requireUndoable(edit: EditToJudge, verdicts: Findings[]): Promise<void> {
  const { loaded, edited } = edit;
  if (!isUndo(loaded.common)) return;
  if (!edited.hasDoneAnything)
    throw new Refusal(
      'there is nothing to undo. The edit was already undone, or everything that it changed has been changed again',
    );
  // A restored tree entry may also hide notes that were added since. That is only reported, and `fix` repairs it.
  const errors = verdicts
    .flatMap(({ listed }) => listed)
    .filter(({ severity, fault }) => severity === 'error' && fault.rule !== 'hidden-note');
  if (edited.objections.length + errors.length === 0) return;

  const restored = new Set(edited.added.map(({ path }) => path));
  const hookObjections = errors.map(({ fault }) => {
    const cure = conflictFix(fault, restored);
    const advice = cure ? 'To resolve that, run' : `Fix that, or set idguard.rule.${fault.rule} to off for this undo`;
    return { text: `the hook would reject the result, because ${fault.message}. ${advice}`, cure };
  });
  const conflicts = [...sortBy(edited.objections, ['text']), ...sortBy(hookObjections, ['text'])];
  const renamed = conflicts.flatMap(({ cure }) => (needsName(cure) ? { key: cure.from, account: cure.account } : []));
  const freeName = await freeNames(loaded, renamed);
  const objections = conflicts.map(({ text, cure }) => new Advice(text, cure && commandFor(cure, edit, freeName)));
  const text = `${count(objections.length, 'conflict prevents', 'conflicts prevent')} this undo. Resolve each one, and then run the same command again`;
  throw new Refusal(text).with({ objections, findings: verdicts.find(({ isOk }) => !isOk) });
}
