import type { Edit } from '../../advice/edit.js';
import { CannotRun, messageOf } from '../../base/errors.js';
import { listSome, redact } from '../../base/text.js';
import { detectRefusedEncoding } from '../../config/encoding.js';
import type { Action } from '../../edit/action.js';
import { actionOf } from '../../edit/actions/action-of.js';
import { FEWEST_EDITED_ALONE } from '../../edit/alone/by-account.js';
import { isKeyEdit, type KeyLine, keyEditsByAccount } from '../../edit/alone/key-edits.js';
import { parseEdit } from '../../edit/commands.js';
import { type Condition, migrationOf } from '../../edit/needs.js';
import type { EditRequest } from '../../edit/request.js';
import { conditionsIn, inactiveInOldPlan } from './conditions.js';
import { splitLine } from './words.js';

export const BASE_COMMENT = '# base ';
const BASE_LINE = /^#\s*base\s+[0-9a-f]{40}$/i;

function decodePlan(bytes: Buffer, name: string): string {
  const recoded = detectRefusedEncoding(bytes);
  if (recoded && !recoded.utf8) throw new CannotRun(`${name} looks like UTF-16, but is damaged. Save it as UTF-8`);
  const text = (recoded?.utf8 ?? bytes).toString();
  if (text.includes('\0')) throw new CannotRun(`${name} is no text in UTF-8 or UTF-16. Save it as UTF-8`);
  if (text.trim() === '') throw new CannotRun(`${name} is empty`);
  return text;
}

export interface ReadPlan extends Pick<EditRequest, 'actions' | 'byAccount' | 'planBase'> {
  /** The lines that cannot be read, each with its number and cause. */
  mistakes: string[];
}

function editsOn(text: string): [Edit[], Condition[]] {
  const { edits, comment } = splitLine(text);
  // A guess at the encoding could become somebody's name. In a comment it does no harm.
  if (text.includes('\ufffd') && edits.join().includes('\ufffd'))
    throw new CannotRun('it is not UTF-8. Save the plan as UTF-8');
  return [edits.map(parseEdit), comment && edits.length > 0 ? conditionsIn(comment) : []];
}

function actionsOf(edits: Edit[], ofLine: Condition[], line: number, wereInactive: ReadonlySet<number>): Action[] {
  return edits.map((edit, place) => {
    const action = actionOf(edit);
    const emptied = edit.kind.startsWith('remove')
      ? (action.needs.accounts ?? []).filter((each) => wereInactive.has(each))
      : [];
    const conditions = [
      ...(place === 0 ? ofLine : []),
      ...emptied.map((account): Condition => ({ account, holds: 'is inactive' })),
    ];
    // A copy by spread would give each action a shape of its own, which slows all that goes through a long plan.
    action.line = line;
    if (conditions.length === 0) return action;
    action.needs.accounts = [...(action.needs.accounts ?? []), ...conditions.map(({ account }) => account)];
    return Object.assign(action, { conditions });
  });
}

function openChoices(lines: string[]): string[] {
  const open = lines.flatMap((line, place) => (line.startsWith('?') ? place + 1 : []));
  if (open.length === 0) return [];
  const where = `${open.length === 1 ? 'line' : 'lines'} ${listSome(open, String)}`;
  return [`${where}: a choice is still open. Keep one by deleting its ?, and delete the others`];
}

export function readPlan(bytes: Buffer, name: string): ReadPlan {
  const lines = decodePlan(bytes, name)
    .split(/\r\n|\r|\n/)
    .map((line) => line.trim());
  const wereInactive = inactiveInOldPlan(lines);
  const actions: Action[] = [];
  const keyLines: KeyLine[] = [];
  const onWholeTree = new Set<string>();
  const mistakes = openChoices(lines);
  for (const [place, line] of lines.entries()) {
    try {
      if (line === '' || line.startsWith('#') || line.startsWith('?')) continue;
      const [edits, conditions] = editsOn(line);
      if (conditions.length === 0 && edits.every(isKeyEdit)) {
        for (const edit of edits) keyLines.push({ edit, line: place + 1 });
        continue;
      }
      for (const action of actionsOf(edits, conditions, place + 1, wereInactive)) {
        const { wholeTree } = action.needs;
        if (wholeTree && onWholeTree.has(wholeTree)) continue;
        if (wholeTree && wholeTree !== 'fix' && migrationOf(actions))
          throw new CannotRun('the plan already migrates the other way');
        if (wholeTree) onWholeTree.add(wholeTree);
        actions.push(action);
      }
    } catch (error) {
      mistakes.push(`line ${place + 1}: ${redact(messageOf(error).split(/\. To specify|\n/)[0] ?? '')}`);
    }
  }
  const base = lines.find((line) => BASE_LINE.test(line));
  const [planBase, byAccount] = [base?.slice(-40).toLowerCase(), keyEditsByAccount(keyLines, actions)];
  if (byAccount.accounts.length >= FEWEST_EDITED_ALONE && mistakes.length === 0)
    return { actions, byAccount, mistakes, planBase };
  return { actions: [...byAccount.actionsWithout(new Set())], mistakes, planBase };
}
