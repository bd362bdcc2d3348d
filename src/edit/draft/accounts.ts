import { redact } from '../../base/messages.js';
import {
  ACCOUNT_CONFIG,
  type AccountField,
  type EditedAccount,
  parseAccount,
  type StoredAccount,
  withAccountField,
} from '../../gerrit/account.js';
import {
  ACCOUNT_FILES,
  type AccountFile,
  type AccountSetting,
  namesOfSettings,
  type SettingsFile,
  type SettingsFiles,
  settingsIn,
  settingsMissingFrom,
  TOKENS,
  withFreeIds,
  withoutSettings,
  withSettings,
} from '../../gerrit/account-settings.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Change } from '../step.js';

const ERASED_CONFIG = '[account]\n\tactive = false\n';

type AccountChange = Pick<Change, 'action' | 'key' | 'newKey'>;

type SettingsAction = 'copy-setting' | 'remove-setting';

/** The draft's version of the files in the accounts' refs. */
export class AccountsDraft {
  readonly edited = new Map<number, EditedAccount>();
  readonly changes: Change[] = [];

  constructor(private readonly stored: SiteState) {}

  latest(account: number): EditedAccount | undefined {
    return this.edited.get(account) ?? this.stored.account(account);
  }

  setPreferredEmail(account: number, email: string | undefined): void {
    const config = this.latest(account)?.config;
    const old = config?.preferredEmail;
    if (!config || old === email) return;
    const newKey = email === undefined ? {} : { newKey: redact(email) };
    this.set(account, 'preferredEmail', email, { action: 'preferred-email', key: redact(old ?? ''), ...newKey });
  }

  /** Leaves only the fact that the account is inactive. */
  erase(account: number): void {
    for (const file of ACCOUNT_FILES) this.setFile(account, file, undefined);
    this.setText(account, ERASED_CONFIG, { action: 'erase', key: null });
    this.amend(account, { otherFiles: [] });
  }

  /** Gives the account a commit even if none of its files changes, to record the changes of its groups. */
  touch(account: number, action: Change['action']): void {
    if (!this.edited.has(account)) this.setText(account, this.latest(account)?.text, { action, key: null });
  }

  setFullName(account: number, name: string): void {
    this.set(account, 'fullName', name, { action: 'set-full-name', key: null, newKey: redact(name) });
  }

  /** Sets details of an account that the edit changes anyway. `text` must have the values that are already set. */
  amend(account: number, details: Partial<Omit<EditedAccount, 'commit' | 'config' | 'files'>>): void {
    const old = this.edited.get(account);
    if (old) this.edited.set(account, { ...old, ...details });
  }

  setActive(account: number, isActive: boolean): void {
    if (this.latest(account)?.config?.isActive !== !isActive) return;
    const action = isActive ? 'activate' : 'deactivate';
    this.set(account, 'active', isActive ? undefined : 'false', { action, key: null });
  }

  settingsOf(account: number): SettingsFiles | undefined {
    const [stored, edited] = [this.stored.settingsOf(account), this.edited.get(account)?.files];
    return edited ? { ...stored, ...edited } : stored;
  }

  settingsIn(account: number, file: SettingsFile): AccountSetting[] {
    return settingsIn(this.settingsOf(account) ?? {}, file);
  }

  /** Adds those of the settings that the account lacks. The caller must have checked that the file can be parsed. */
  addSettings(account: number, file: SettingsFile, settings: AccountSetting[]): void {
    const own = settings.length > 0 ? this.settingsIn(account, file) : [];
    const missing = settingsMissingFrom(own, settings);
    this.editSettings(account, file, file === TOKENS ? withFreeIds(missing, own) : missing, 'copy-setting');
  }

  /** The caller must have checked that the file can be parsed. */
  removeSettings(account: number, file: SettingsFile, isRemoved = (_: AccountSetting): boolean => true): void {
    this.editSettings(account, file, this.settingsIn(account, file).filter(isRemoved), 'remove-setting');
  }

  /** Replaces the file, or deletes it if `bytes` is undefined. Nothing is added to `changes`. */
  setFile(account: number, file: AccountFile, bytes: Buffer | undefined): void {
    const old = this.latest(account) as EditedAccount;
    this.edited.set(account, { ...old, files: { ...old.files, [file]: bytes } });
  }

  private editSettings(account: number, file: SettingsFile, settings: AccountSetting[], action: SettingsAction): void {
    if (settings.length === 0) return;
    const bytes = (this.settingsOf(account)?.[file] as Buffer | undefined) ?? Buffer.alloc(0);
    const edit = action === 'copy-setting' ? withSettings : withoutSettings;
    this.setFile(account, file, edit(file, bytes, settings));
    for (const name of namesOfSettings(file, settings))
      this.changes.push({ action, key: redact(name), account, from: null, to: file });
  }

  private set(account: number, name: AccountField, value: string | undefined, change: AccountChange): void {
    this.setText(account, withAccountField(this.latest(account)?.text ?? '', name, value), change);
  }

  setText(account: number, text: string | undefined, change: AccountChange): void {
    const old = this.latest(account) as StoredAccount;
    this.edited.set(account, { ...old, text, config: parseAccount(account, text) });
    this.changes.push({ ...change, account, from: null, to: ACCOUNT_CONFIG });
  }
}
