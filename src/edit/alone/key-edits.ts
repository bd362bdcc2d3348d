// The lines of a plan that give one account a key. A change of provider has such a line for everybody.

import { type Edit, NAME_PLACEHOLDER } from '../../advice/edit.js';
import { groupBy } from '../../base/collections.js';
import { addressOfKey } from '../../gerrit/key.js';
import { keyAsWritten } from '../../gerrit/login/attempts.js';
import type { LoginContext } from '../../gerrit/login/login-site.js';
import type { ReadableNote } from '../../gerrit/note.js';
import type { Action } from '../action.js';
import { actionOf } from '../actions/action-of.js';
import { type ByAccount, isAsGerritWrites, type NoteTurn, noteWith, type Wanted } from './by-account.js';

type KeyEdit = Extract<Edit, { kind: 'add' | 'rename' }> & { account: number };

export interface KeyLine {
  edit: KeyEdit;
  line: number;
}

/** Passwords, SSH keys and service users hang on a username, so that is never among them. */
const isPlainKey = (key: string): boolean =>
  /^(?!username:|gpgkey:)[\w-]{1,50}:[\w.@+=/-]{1,200}$/.test(key) && !key.endsWith(NAME_PLACEHOLDER);

export function isKeyEdit(edit: Edit): edit is KeyEdit {
  if (edit.kind === 'add') return edit.email === undefined && isPlainKey(edit.key);
  if (edit.kind !== 'rename' || edit.account === undefined) return false;
  return [edit.from, edit.to].every((key) => isPlainKey(key) && !key.startsWith('mailto:'));
}

const newKeyOf = (edit: KeyEdit): string => (edit.kind === 'add' ? edit.key : edit.to);

function wantedBy({ edit }: KeyLine): Wanted {
  const key = newKeyOf(edit);
  return { key, email: addressOfKey(key) };
}

function turnOf(line: KeyLine, notes: ReadableNote[], context: LoginContext): NoteTurn | undefined {
  const [{ edit }, wanted] = [line, wantedBy(line)];
  const { key } = wanted;
  if (key !== key.toLowerCase() && keyAsWritten(key, context) !== key) return undefined;
  if (edit.kind === 'add') return { action: 'add', after: noteWith(wanted, edit.account, context) };
  const before = notes.find(({ content }) => content.key === edit.from);
  if (!before || edit.from === key || !isAsGerritWrites(before)) return undefined;
  return { action: 'rename', before, after: noteWith({ key, email: before.content.email }, edit.account, context) };
}

/** `others` are the plan's other actions. */
export function keyEditsByAccount(lines: KeyLine[], others: Action[]): ByAccount {
  const linesOf = groupBy(lines, ({ edit }) => edit.account);
  return {
    accounts: [...linesOf.keys()],
    edits: lines.length,
    wantedBy: (account) => linesOf.get(account)?.map(wantedBy) ?? [],
    turnsOf(account, notes, context) {
      const turns = linesOf.get(account)?.map((line) => turnOf(line, notes, context));
      return turns?.every((turn) => turn !== undefined) ? turns : undefined;
    },
    *actionsWithout(done) {
      let next = 0;
      for (const { edit, line } of lines) {
        if (done.has(edit.account)) continue;
        while ((others[next]?.line ?? line) < line) yield others[next++] as Action;
        yield Object.assign(actionOf(edit), { line });
      }
      yield* others.slice(next);
    },
  };
}
