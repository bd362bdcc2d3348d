import { sortBy } from 'es-toolkit';
import { type Edit, NAME_PLACEHOLDER } from '../../advice/edit.js';
import { commandWith, idguardCommand } from '../../advice/idguard.js';
import { Advice } from '../../base/advice.js';
import { count } from '../../base/text.js';
import type { Findings } from '../../check/findings.js';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import type { Fault } from '../../rules/faults.js';
import { renameToPlaceholder } from '../actions/keys.js';
import type { EditToJudge } from '../judge/batch-checks.js';
import { type FreeName, freeNames } from '../load/free-names.js';
import { Refusal } from '../refusal.js';

/** Returns an edit that resolves a duplicate which the undo would create. It changes the note that was added since. */
function conflictFix({ rule, group = [] }: Fault, restored: ReadonlySet<string>): Edit | undefined {
  const note = group.find(({ entry }) => !restored.has(entry.path));
  const { account, email } = note?.content ?? {};
  if (rule === 'duplicate-email' && email && account !== undefined) return { kind: 'remove-email', email, account };
  return rule === 'duplicate-username' && note ? renameToPlaceholder(note) : undefined;
}

/** Returns true for a rename whose new name is still to be chosen. */
const needsName = (fix: Edit | undefined): fix is Extract<Edit, { kind: 'rename' }> & { account: number } =>
  fix?.kind === 'rename' && fix.to === NAME_PLACEHOLDER && fix.account !== undefined;

function commandFor(fix: Edit, { site, loaded }: EditToJudge, freeName: FreeName): string | undefined {
  if (fix.kind === 'unregister') return commandWith(['-C', loaded.serviceUsers.dir], fix);
  if (!needsName(fix)) return idguardCommand(site, fix);
  return idguardCommand(site, { ...fix, to: prefixOf(fix.from) + freeName(nameOf(fix.from).trim(), fix.account) });
}

/** Returns at most one refusal. It lists every conflict that prevents the undo, each with a way to resolve it. */
export async function undoRefusals(edit: EditToJudge, verdicts: Findings[]): Promise<Refusal[]> {
  const { loaded, edited } = edit;
  if (!edited.hasDoneAnything)
    return [
      new Refusal(
        'there is nothing to undo. The edit was already undone, or everything that it changed has been changed again',
      ),
    ];
  // A restored tree entry may also hide notes that were added since. That is only reported, and `fix` repairs it.
  const errors = verdicts
    .flatMap(({ listed }) => listed)
    .filter(({ severity, fault }) => severity === 'error' && fault.rule !== 'hidden-note');
  if (edited.undoConflicts.length + errors.length === 0) return [];

  const restored = new Set(edited.added.map(({ path }) => path));
  const hookConflicts = errors.map(({ fault }) => {
    const fix = conflictFix(fault, restored);
    const advice = fix ? 'To resolve that, run' : `Fix that, or set idguard.rule.${fault.rule} to off for this undo`;
    return { text: `the hook would reject the result, because ${fault.message}. ${advice}`, fix };
  });
  const sorted = [...sortBy(edited.undoConflicts, ['text']), ...sortBy(hookConflicts, ['text'])];
  const renamed = sorted.flatMap(({ fix }) => (needsName(fix) ? { key: fix.from, account: fix.account } : []));
  const freeName = await freeNames(loaded, renamed);
  const undoConflicts = sorted.map(({ text, fix }) => new Advice(text, fix && commandFor(fix, edit, freeName)));
  const text = `${count(undoConflicts.length, 'conflict prevents', 'conflicts prevent')} this undo. Resolve each one, and then run the same command again`;
  return [new Refusal(text).with({ undoConflicts, findings: verdicts.find(({ isOk }) => !isOk) })];
}
