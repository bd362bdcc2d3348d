import { union } from 'es-toolkit';
import { redact } from '../../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../../gerrit/account.js';
import { type AccountField, parseAccount, withAccountField } from '../../gerrit/account-config.js';
import {
  type AccountSetting,
  namesOfSettings,
  type SettingsFile,
  type SettingsFiles,
  settingsIn,
  TOKENS,
  withFreeIds,
  withoutSettings,
  withSettings,
} from '../../gerrit/account-settings.js';
import type { StoredAccount } from '../../site/accounts/accounts.js';
import type { Change } from '../outcome.js';

type AccountChange = Pick<Change, 'action' | 'key' | 'newKey'>;

/** The files in the accounts' refs, as a draft has them. */
export class AccountsDraft {
  readonly edited = new Map<number, StoredAccount>();
  readonly changes: Change[] = [];

  constructor(private readonly stored: ReadonlyMap<number, StoredAccount>) {}

  /** Undefined if the account's ref is not at hand, or does not parse. */
  get(account: number): Account | undefined {
    return this.latest(account)?.config;
  }

  setPreferredEmail(account: number, email: string | undefined): void {
    const old = this.get(account)?.preferredEmail;
    if (!this.get(account) || old === email) return;
    const newKey = email === undefined ? {} : { newKey: redact(email) };
    this.set(account, 'preferredEmail', email, { action: 'preferred-email', key: redact(old ?? ''), ...newKey });
  }

  /** Undefined if there is no such file. */
  bytesOf(account: number): Buffer | undefined {
    return this.latest(account)?.bytes;
  }

  /** Takes these bytes for what was set before, which they must come to. */
  restoreBytes(account: number, bytes: Buffer | undefined): void {
    const old = this.edited.get(account);
    if (old) this.edited.set(account, { ...old, bytes });
  }

  setActive(account: number, isActive: boolean): void {
    if (this.get(account)?.isActive !== !isActive) return;
    this.set(account, 'active', isActive ? undefined : 'false', {
      action: isActive ? 'activate' : 'deactivate',
      key: null,
    });
  }

  /** Undefined unless the action's needs name the account, and its ref is at hand. */
  settingsOf(account: number): SettingsFiles | undefined {
    return this.latest(account)?.settings;
  }

  settingsIn(account: number, file: SettingsFile): AccountSetting[] {
    return settingsIn(this.settingsOf(account) ?? {}, file);
  }

  /** The file must parse. */
  addSettings(account: number, file: SettingsFile, settings: AccountSetting[]): void {
    if (settings.length === 0) return;
    const added = file === TOKENS ? withFreeIds(settings, this.settingsIn(account, file)) : settings;
    this.setFile(account, file, withSettings(file, this.settingsBytes(account, file), added));
    this.listSettings('copy-setting', account, file, added);
  }

  /** The file must parse. */
  removeSettings(account: number, file: SettingsFile, removed: AccountSetting[]): void {
    if (removed.length === 0) return;
    this.setFile(account, file, withoutSettings(file, this.settingsBytes(account, file), removed));
    this.listSettings('remove-setting', account, file, removed);
  }

  /** Replaces the file, or deletes it. This lists no change. */
  setFile(account: number, file: SettingsFile, bytes: Buffer | undefined): void {
    const old = this.latest(account) as StoredAccount;
    const changedFiles = union(old.changedFiles ?? [], [file]);
    this.edited.set(account, { ...old, settings: { ...old.settings, [file]: bytes }, changedFiles });
  }

  private settingsBytes(account: number, file: SettingsFile): Buffer {
    return (this.settingsOf(account)?.[file] as Buffer | undefined) ?? Buffer.alloc(0);
  }

  private listSettings(
    action: Change['action'],
    account: number,
    file: SettingsFile,
    settings: AccountSetting[],
  ): void {
    for (const name of namesOfSettings(file, settings))
      this.changes.push({ action, key: redact(name), account, from: null, to: file });
  }

  private latest(account: number): StoredAccount | undefined {
    return this.edited.get(account) ?? this.stored.get(account);
  }

  private set(account: number, name: AccountField, value: string | undefined, change: AccountChange): void {
    const old = this.latest(account) as StoredAccount;
    const bytes = withAccountField(old.bytes ?? Buffer.alloc(0), name, value);
    this.edited.set(account, { ...old, bytes, config: parseAccount(account, bytes) });
    this.changes.push({ ...change, account, from: null, to: ACCOUNT_CONFIG });
  }
}
