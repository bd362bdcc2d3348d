import { fileEditCommands } from '../advice/git.js';
import type { FileProblem } from '../gerrit/account-settings.js';
import { describeFatalError } from '../gerrit/login/authenticate.js';
import { userRef } from '../gerrit/refs.js';
import type { FaultDetails } from './rule.js';

/** Nothing but a person can tell what the file should say, and deleting account.config would activate the account. */
export const unreadableAccount = (account: number, error: FileProblem): FaultDetails => ({
  accounts: [account],
  message: `${describeFatalError(account, error)}, so nobody can log in to that account`,
  fix: {
    text: `correct the file on ${userRef(account)}`,
    commands: (site) => fileEditCommands(site, userRef(account), error.file),
  },
  identity: `${account} ${error.file}`,
});
