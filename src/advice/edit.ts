import { displayPath } from '../base/text.js';
import type { FinalMode } from '../gerrit/mode.js';
import type { Note, ReadableNote } from '../gerrit/note.js';
import type { Reason } from '../harm/reasons.js';

type EditOfAnyKind =
  | { kind: 'fix' }
  | { kind: 'migrate'; to: FinalMode }
  | { kind: 'add'; key: string; account: number; email?: string }
  | { kind: 'move'; keys: string[]; account: number }
  | { kind: 'merge'; account: number; into: number; withSettings?: boolean }
  /** `isSuggested` marks a new name that a plan has made up. */
  | { kind: 'rename'; from: string; to: string; account?: number; isSuggested?: boolean }
  | { kind: 'rename-entry'; from: string; to: string }
  /** If `keys` is empty, all external IDs of the accounts are removed. */
  | { kind: 'remove'; keys: string[]; accounts: number[] }
  | { kind: 'remove-email'; email: string; account: number }
  | { kind: 'remove-password'; account: number }
  | { kind: 'remove-path'; path: string }
  | { kind: 'register'; name: string; creator: string; owner?: string }
  | { kind: 'unregister'; name: string };

/** An edit stays a typed value from a rule's hint to its action. It is only text when it is printed or parsed. */
export type Edit = EditOfAnyKind & { allow?: Reason[] };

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

/** A plan prints this where the user has to choose a name. It must never be accepted as a real name. */
export const NAME_PLACEHOLDER = 'NEW-NAME';
