import { idguardCommand } from '../advice/idguard.js';
import { listSome } from '../base/messages.js';
import type { Note } from '../gerrit/note.js';
import type { Harm } from '../harm/harm.js';
import type { FaultDetails } from './rule.js';

const MOST_LOOKED_UP = 5;

export const RECOVERY_STEPS = 'the steps under "When no administrator can log in" in docs/cannot-log-in.md';

/** `accounts` are those that have administrateServer through Gerrit's own groups. */
export function noAdministrator(accounts: number[], canAnyLogIn: boolean): FaultDetails | undefined {
  if (canAnyLogIn) return undefined;
  const fault = { accounts, identity: 'administrateServer' };
  if (accounts.length === 0)
    return {
      ...fault,
      message: 'no administrator can log in, because no account is in a group that has administrateServer',
      fix: { text: `follow ${RECOVERY_STEPS}` },
    };
  return {
    ...fault,
    message: `no administrator can log in. Only ${accounts.length > 1 ? 'the accounts' : 'account'} ${listSome(accounts, String)} ${accounts.length > 1 ? 'have' : 'has'} administrateServer`,
    fix: {
      text: `fix the login of one administrator, or follow ${RECOVERY_STEPS}. To see why the logins fail, run`,
      commands: (site) => [idguardCommand(site, { kind: 'lookup', accounts: accounts.slice(0, MOST_LOOKED_UP) })],
    },
  };
}

/** The fault of a push. `removed` are the files of these administrators that it deletes or changes. */
export const administratorsLockedOut = ({ accounts }: Harm<'no-administrator'>, removed: Note[]): FaultDetails => ({
  notes: removed,
  accounts,
  message: `after this push no administrator could log in, so nobody could push a correction. Only account ${listSome(accounts, String)} can do so today`,
  fix: { text: 'first make another account an administrator. Until then, restore the files', filesToRestore: removed },
  identity: 'administrateServer',
  isError: true,
});
