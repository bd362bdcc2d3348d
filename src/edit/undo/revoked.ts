// A merge copies SSH keys and passwords, and Gerrit then revokes only the copy. The undo must not revive the original.

import { compact, partition } from 'es-toolkit';
import { distinct, groupBy } from '../../base/collections.js';
import { type AccountSetting, SSH_KEYS, settingsIn, TOKENS } from '../../gerrit/account-settings.js';
import { accountOf, isReadable, type ReadableNote } from '../../gerrit/note.js';
import { hasWellFormedPath } from '../../gerrit/placement.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Draft } from '../draft/draft.js';
import type { NotePair } from './pairs.js';
import type { PastEdit } from './read-edit.js';

const passwordsIn = (notes: ReadableNote[]): string[] => distinct(notes.map(({ content }) => content.password));

const identitiesOf = (settings: AccountSetting[]): string[] => settings.map(({ identity }) => identity);

/** The SSH keys, tokens and password hashes. Gerrit ignores the password in a username if the account has a token. */
function secretsOf(state: SiteState, account: number): string[] {
  const files = state.settingsOf(account) ?? {};
  const tokens = identitiesOf(settingsIn(files, TOKENS));
  const passwords = tokens.length > 0 ? tokens : passwordsIn(state.ofAccount(account));
  return [...identitiesOf(settingsIn(files, SSH_KEYS)), ...passwords];
}

/** `shared` are the passwords that the edit left on these accounts. It removed any other itself, so that comes back. */
function keepOnly(draft: Draft, account: number, valid: ReadonlySet<string>, shared: ReadonlySet<string>): void {
  const { accounts } = draft;
  const hadTokens = accounts.settingsIn(account, TOKENS).length > 0;
  for (const file of [SSH_KEYS, TOKENS] as const)
    accounts.removeSettings(account, file, ({ identity }) => !valid.has(identity));
  if (accounts.settingsIn(account, TOKENS).length > 0) return;
  for (const note of draft.ofAccount(account).filter(hasWellFormedPath)) {
    const { password } = note.content;
    if (password && !valid.has(password) && (hadTokens || shared.has(password)))
      draft.rewrite('remove-password', note, { password: undefined });
  }
}

export type Merge = [closed: number, survivor: number];

/** Run this after all else is undone. */
export function keepRevokedSecretsOff(draft: Draft, edit: PastEdit, merges: Merge[], pairs: NotePair[]): void {
  if (merges.length === 0) return;
  const { base } = draft.context;
  const secretsAmong = (accounts: number[]): Set<string> => new Set(accounts.flatMap((id) => secretsOf(base, id)));
  const written = groupBy(compact(pairs.map(({ edited }) => edited)).filter(isReadable), accountOf);
  for (const [survivor, own] of groupBy(merges, ([, kept]) => kept)) {
    const closed = own.map(([account]) => account);
    const shared = new Set(
      [survivor, ...closed].flatMap((account) => [
        ...passwordsIn(written.get(account) ?? []),
        ...identitiesOf(settingsIn(edit.accounts.get(account)?.settings?.edited ?? {}, TOKENS)),
      ]),
    );
    const [open, stillClosed] = partition(closed, (account) => draft.configOf(account)?.isActive === true);
    const activated = open.filter((account) => base.isInactive(account));
    for (const account of activated) keepOnly(draft, account, secretsAmong([survivor]), shared);
    // The undo of an undo copies from the closed account again.
    if (edit.accounts.get(survivor)?.settings || stillClosed.length > 0)
      keepOnly(draft, survivor, secretsAmong([survivor, ...stillClosed]), shared);
  }
}
