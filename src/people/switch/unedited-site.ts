import { type LoginContext, LoginSite, refiledFor } from '../../gerrit/login/login-site.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import type { Mode } from '../../gerrit/mode.js';
import { hasValidId } from '../../gerrit/note.js';
import type { Accounts } from '../../site/accounts.js';
import type { SettingsSwitch } from '../../site/switch.js';
import type { Census } from '../census.js';

/** A whole site under today's settings and under those to come. If the mode changes, it is taken to be migrated. */
export class UneditedSite {
  readonly from: LoginSettings;
  private readonly today: LoginContext;
  private readonly later: LoginContext;

  constructor(
    readonly census: Census,
    private readonly accounts: Accounts,
    { from, today }: SettingsSwitch,
    readonly to: LoginSettings,
    mode: Mode,
  ) {
    const contextOf = (logins: LoginSettings, its: Mode): LoginContext =>
      accounts.loginContext({ logins, mode: its }, (account) => census.accounts.get(account));
    this.from = from;
    this.today = contextOf(from, today.mode);
    this.later = contextOf(to, mode);
  }

  with(accounts: number[]): { before: LoginSite; after: LoginSite } {
    const notes = this.census.visibleNotesOf(accounts).filter((note) => hasValidId(note, 'migration'));
    const isMigrated = notes.every((note) => hasValidId(note, this.later.mode));
    return {
      before: new LoginSite(notes, this.today),
      after: new LoginSite(isMigrated ? notes : refiledFor(notes, this.later.mode), this.later),
    };
  }

  async readSecrets(accounts: number[]): Promise<void> {
    await this.accounts.readSecrets(accounts);
  }
}
