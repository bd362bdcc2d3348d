// In a change of provider, nearly every account only gets a key that no other has a claim to. A draft of them all would
// take minutes and gigabytes. So each is edited and judged alone, and only what is to be written and said is kept.

import { chunk } from 'es-toolkit';
import type { Advice } from '../../base/advice.js';
import { redact, unshared } from '../../base/text.js';
import type { Effect } from '../../gerrit/login/effects.js';
import type { LoginContext } from '../../gerrit/login/login-site.js';
import type { ReadableNote } from '../../gerrit/note.js';
import type { NewObjects } from '../../git/new-objects.js';
import { type NewNote, pathOf } from '../act/tree-writer.js';
import { lossesInNotes } from '../judge/effects/losses.js';
import { rewrittenByLogins } from '../judge/effects/rewritten.js';
import type { Change } from '../outcome.js';
import type { ByAccount, NoteTurn } from './by-account.js';
import { Contests, type Surroundings } from './contested.js';
import {
  type AccountEdit,
  accountEdit,
  compareAccounts,
  isSound,
  type Judging,
  loginEffectsIfPlain,
} from './judge-alone.js';
import type { EditedAlone } from './result.js';

/** Few enough to die young. */
const ACCOUNTS_AT_ONCE = 50;

function changeOf(account: number, { action, before, after }: NoteTurn, added: NewNote | undefined): Change {
  const key = (before ?? after)?.content.key ?? '';
  return {
    action,
    key: redact(key),
    newKey: action === 'rename' ? redact(after?.content.key ?? '') : undefined,
    account,
    newAccount: undefined,
    from: before?.entry.path ?? null,
    to: added ? pathOf(added) : null,
  };
}

export class AloneEditor implements EditedAlone {
  readonly accounts = new Set<number>();
  readonly compared = new Set<number>();
  readonly removals: string[] = [];
  readonly additions: NewNote[] = [];
  changeCount = 0;
  readonly effects: Effect[] = [];
  readonly renamed: number[] = [];
  readonly notices: Advice[] = [];
  readonly reindex: number[] = [];

  constructor(
    private readonly byAccount: ByAccount,
    private readonly judging: Judging,
    /** Has the mode that new notes are filed for. */
    private readonly filing: LoginContext,
  ) {}

  editAll(around: Surroundings, objects: NewObjects): this {
    const { byAccount, judging } = this;
    const contests = new Contests(byAccount, around);
    for (const accounts of chunk(byAccount.accounts, ACCOUNTS_AT_ONCE)) {
      const edits: AccountEdit[] = [];
      for (const account of accounts) {
        const notes = judging.snapshot.notesOf(account);
        const edit = contests.concern(account, notes) ? undefined : this.editOf(account, notes);
        if (edit && isSound(edit, judging) && this.isSameInAnyMode(edit)) edits.push(edit);
      }
      this.judge(edits, objects);
    }
    return this;
  }

  *changes(): Generator<Change> {
    let added = 0;
    for (const account of this.accounts)
      for (const turn of this.editOf(account, this.judging.snapshot.notesOf(account))?.turns ?? [])
        yield changeOf(account, turn, turn.after && this.additions[added++]);
  }

  notesAfter(account: number): ReadableNote[] {
    return this.editOf(account, this.judging.snapshot.notesOf(account))?.after ?? [];
  }

  private editOf(account: number, notes: ReadableNote[]): AccountEdit | undefined {
    const turns = this.byAccount.turnsOf(account, notes, this.filing);
    return turns && accountEdit(account, notes, turns, this.judging);
  }

  private isSameInAnyMode({ before, after }: AccountEdit): boolean {
    return this.judging.mode.mode !== undefined || !before.concat(after).some(({ content }) => content.ids);
  }

  private judge(edits: AccountEdit[], objects: NewObjects): void {
    const sites = compareAccounts(edits, this.judging);
    for (const edit of edits) {
      const effects = loginEffectsIfPlain(sites, edit);
      if (effects) this.keep(edit, objects);
      else sites.concerned.delete(edit.account);
      this.keepEffects(effects ?? []);
    }
    const plain = { ...sites, edited: sites.edited.filter((account) => sites.concerned.has(account)) };
    const { effects, renamed } = lossesInNotes(plain);
    for (const account of sites.concerned.keys()) this.compared.add(account);
    this.keepEffects(effects);
    this.renamed.push(...renamed);
    this.notices.push(...rewrittenByLogins(plain));
  }

  /** A message that is joined from many pieces takes several times its length. */
  private keepEffects(effects: Effect[]): void {
    for (const effect of effects) this.effects.push({ ...effect, message: unshared(effect.message, 'utf8') });
  }

  private keep({ account, turns }: AccountEdit, objects: NewObjects): void {
    this.accounts.add(account);
    if (turns.some(({ action }) => action !== 'move')) this.reindex.push(account);
    this.changeCount += turns.length;
    for (const { before, after } of turns) {
      if (before) this.removals.push(before.entry.path);
      if (!after) continue;
      const { id, oid, mode } = after.entry;
      this.additions.push({ id, oid, mode, directory: '' });
      if (after.text !== undefined) objects.add('blob', Buffer.from(after.text), oid);
    }
  }
}
