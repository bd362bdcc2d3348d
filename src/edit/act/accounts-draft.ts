import { redact } from '../../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../../gerrit/account.js';
import { type AccountField, parseAccount, withAccountField } from '../../gerrit/account-config.js';
import type { StoredAccount } from '../../site/accounts/accounts.js';
import type { Change } from '../outcome.js';

type AccountChange = Pick<Change, 'action' | 'key' | 'newKey'>;

/** The account.config files of a draft. */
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
