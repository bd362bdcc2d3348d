import { displayPath } from '../base/text.js';
import type { FinalMode } from '../gerrit/mode.js';
import type { Note, ReadableNote } from '../gerrit/note.js';

/** One edit, from a rule's hint to its action. It is words only while it is printed or read. */
export type Edit =
  | { kind: 'fix' }
  | { kind: 'migrate'; to: FinalMode }
  | { kind: 'add'; key: string; account: number; email?: string }
  | { kind: 'move'; keys: string[]; account: number }
  | { kind: 'merge'; account: number; into: number; withSettings?: boolean }
  /** `isSuggested` marks a new name that a plan has made up. */
  | { kind: 'rename'; from: string; to: string; account?: number; isSuggested?: boolean }
  | { kind: 'rename-entry'; from: string; to: string }
  /** Without keys, all those of the accounts. */
  | { kind: 'remove'; keys: string[]; accounts: number[] }
  | { kind: 'remove-email'; email: string; account: number }
  | { kind: 'remove-password'; account: number }
  | { kind: 'remove-path'; path: string }
  | { kind: 'register'; name: string; creator: string; owner?: string }
  | { kind: 'unregister'; name: string };

/** Any idguard command that is printed. */
export type Command =
  | Edit
  | { kind: 'plan'; to?: FinalMode }
  | { kind: 'check'; rule?: string; rev?: string; since?: string }
  | { kind: 'apply'; path: string }
  | { kind: 'lookup'; accounts: number[] }
  | { kind: 'undo'; commit: string };

export const FIX: Edit = { kind: 'fix' };

export const keyRemoval = ({ content }: ReadableNote): Edit => ({
  kind: 'remove',
  keys: [content.key],
  accounts: [content.account],
});
export const accountRemoval = (account: number): Edit => ({ kind: 'remove', keys: [], accounts: [account] });
export const pathRemoval = ({ entry }: Note): Edit => ({ kind: 'remove-path', path: displayPath(entry.path) });

/** The plan's own placeholder, which must never become somebody's name. */
export const NAME_PLACEHOLDER = 'NEW-NAME';
