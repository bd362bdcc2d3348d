import { compact } from 'es-toolkit';
import { type Edit, NAME_PLACEHOLDER } from '../../advice/edit.js';
import { commandWith } from '../../advice/idguard.js';
import { Advice } from '../../base/advice.js';
import { count } from '../../base/text.js';
import type { Findings } from '../../check/findings.js';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import type { Fault } from '../../rules/faults.js';
import type { Draft } from '../act/draft.js';
import { renameAside } from '../actions/keys.js';
import { type FreeName, freeNames } from '../load/free-names.js';
import type { Loaded } from '../load/load.js';
import { Refusal } from '../refusal.js';

/** The edit that clears a clash which an undo would bring about, by taking from the note that has come since. */
function roomFor({ rule, group = [] }: Fault, restored: ReadonlySet<string>): Edit | undefined {
  const note = group.find(({ entry }) => !restored.has(entry.path));
  const { account, email } = note?.content ?? {};
  if (rule === 'duplicate-email' && email && account !== undefined) return { kind: 'remove-email', email, account };
  return rule === 'duplicate-username' && note ? renameAside(note) : undefined;
}

function commandFor(cure: Edit, { stored }: Loaded, freeName: FreeName): string | undefined {
  if (cure.kind === 'unregister') return commandWith(['-C', stored.serviceUsers.dir], cure);
  if (cure.kind !== 'rename' || cure.to !== NAME_PLACEHOLDER || cure.account === undefined) return stored.command(cure);
  return stored.command({ ...cure, to: prefixOf(cure.from) + freeName(nameOf(cure.from).trim(), cure.account) });
}

/** One refusal that names all that an undo cannot take back, each with how to go on. */
export async function requireUndoable(loaded: Loaded, draft: Draft, verdicts: Findings[]): Promise<void> {
  if (draft.undone.size + draft.objections.length === 0) return;
  const restored = new Set(compact(draft.histories.map(({ latest }) => latest?.entry.path)));
  // An entry that an undo puts back hides the notes that have come since, too. That is reported, and `fix` mends it.
  const errors = verdicts
    .flatMap(({ listed }) => listed)
    .filter(({ severity, fault }) => severity === 'error' && fault.rule !== 'hidden-note');
  for (const { fault } of errors) {
    const edit = roomFor(fault, restored);
    const cure = edit ? 'To make room' : `Mend that, or set idguard.rule.${fault.rule} to off for this once`;
    draft.object(`the hook would reject that ${fault.message}. ${cure}`, edit);
  }
  if (draft.objections.length === 0) return;
  const freeName = await freeNames(loaded);
  const objections = draft.objections.map(
    ({ text, cure }) => new Advice(text, cure && commandFor(cure, loaded, freeName)),
  );
  const text = `${count(objections.length, 'thing')} cannot be taken back. Deal with each, and run the same command again`;
  throw new Refusal(text).with({ objections, findings: verdicts.find(({ isOk }) => !isOk) });
}
