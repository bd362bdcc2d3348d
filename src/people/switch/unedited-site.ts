import type { Account } from '../../gerrit/account.js';
import { type LoginContext, LoginSite, refiledFor } from '../../gerrit/login/login-site.js';
import type { Mode } from '../../gerrit/mode.js';
import { hasValidId } from '../../gerrit/note.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { SettingsSwitch } from '../../site/settings/switch.js';
import type { Site } from '../../site/site.js';
import type { Snapshot } from '../snapshot.js';

/** A whole site under today's settings and under those to come. If the mode changes, it is taken to be migrated. */
export class UneditedSite {
  private readonly today: LoginContext;
  private readonly later: LoginContext;

  constructor(
    readonly site: Site,
    readonly snapshot: Snapshot,
    readonly settingsSwitch: SettingsSwitch,
    mode: Mode,
  ) {
    const configOf = (account: number): Account | undefined => snapshot.accounts.get(account);
    this.today = accountsIn(site).loginContext(
      { logins: settingsSwitch.from, mode: settingsSwitch.today.mode },
      configOf,
    );
    this.later = accountsIn(site).loginContext({ logins: site.logins, mode }, configOf);
  }

  with(accounts: number[]): { before: LoginSite; after: LoginSite } {
    const notes = this.snapshot.visibleNotesOf(accounts).filter((note) => hasValidId(note, 'migration'));
    const isMigrated = notes.every((note) => hasValidId(note, this.later.mode));
    return {
      before: new LoginSite(notes, this.today),
      after: new LoginSite(isMigrated ? notes : refiledFor(notes, this.later.mode), this.later),
    };
  }
}
